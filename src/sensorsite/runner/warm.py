"""Run a job in a process that has run others. Importing the libraries and tracing JAX's programs take most of a short
job's time, and a warm process has done both.

A job takes the first worker that no other job holds, and starts it if need be (job.py). It hands over its
arguments, environment and output streams, and waits for the status. A worker ends with its job if that is killed, after
a job that failed or left it large, and with the Snakemake that owns its folder. Where the hand-over fails, the job runs
in its own process.
"""

import contextlib
import marshal
import os
import socket
import sys
from collections.abc import Callable

LOOK_EVERY_S = 0.2


def _run_for(connection: socket.socket, run: Callable[[], int]) -> int:
    import threading

    size, streams, _, _ = socket.recv_fds(connection, 8, 2)
    with connection.makefile("rb") as request:
        sys.argv, environment, folder = marshal.loads(request.read(int.from_bytes(size)))
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    finished, quiet = threading.Event(), os.dup(1)
    for number, stream in enumerate(streams, 1):
        os.dup2(stream, number)
        os.close(stream)

    def end_with_the_job() -> None:
        with contextlib.suppress(OSError):
            connection.recv(1)
        if not finished.is_set():
            os._exit(1)

    threading.Thread(target=end_with_the_job, daemon=True).start()
    connection.sendall(b"\0")
    status = run()
    finished.set()
    sys.stdout.flush()
    for number in (1, 2):
        os.dup2(quiet, number)
    os.close(quiet)
    return status


def _is_alive(process: int) -> bool:
    try:
        with open(f"/proc/{process}/stat") as file:  # noqa: PTH123
            return file.read().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def serve(folder: str, owner: int, run: Callable[[], int], worth_keeping: Callable[[], bool]) -> None:
    """Run each job that connects to the socket on standard input, one after another."""
    import shutil

    with socket.socket(fileno=os.dup(0)) as listener:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        listener.settimeout(LOOK_EVERY_S)
        while os.access(folder, os.F_OK) and _is_alive(owner):
            with contextlib.suppress(TimeoutError), listener.accept()[0] as connection:
                status = _run_for(connection, run)
                if last := status != 0 or not worth_keeping():
                    listener.close()  # before the next job can take this worker
                connection.sendall(bytes([status]))
                if last:
                    return
    shutil.rmtree(folder, ignore_errors=True)  # a run that was killed has left it
