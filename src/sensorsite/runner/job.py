"""The program of every job: `job.py MODULE.FUNCTION LOG THREADS BRIEF [NAME=VALUE]... [ORIGIN]...`.

It hands the job to a warm process (warm.py) if it can. Until then it imports as little as it can: `socket`,
`contextlib` or `pathlib` would take as long to import as Python takes to start.
"""

import _socket
import fcntl
import gc
import marshal
import os
import sys
import time
import zlib

KILLED, INTERRUPTED = 137, 130


def _first_free(stem: str) -> str:
    """Find the address of a worker that no other job holds, and hold it until this process ends."""
    number = 0
    while True:
        lock = os.open(f"{stem}-{number}.lock", os.O_CREAT | os.O_WRONLY, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            number += 1
        else:
            return f"{stem}-{number}"


def _connect(address: str, worker: list[str]) -> _socket.socket:
    """Connect to the worker at an address, which the command `worker` starts if none listens there."""
    connection = _socket.socket(_socket.AF_UNIX)
    if connection.connect_ex(address):
        if os.access(address, os.F_OK):
            os.unlink(address)  # noqa: PTH108
        listener, connection = _socket.socket(_socket.AF_UNIX), _socket.socket(_socket.AF_UNIX)
        listener.bind(address)
        listener.listen()
        streams = [(os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_WRONLY, 0) for number in (1, 2)]
        os.posix_spawn(
            worker[0], worker, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, listener.fileno(), 0), *streams]
        )
        connection.connect(address)
        listener.close()
    return connection


def _delegate(stem: str, worker: list[str]) -> int | None:
    """Have this job run by a worker whose address begins with `stem`. Give its status, or None if that cannot be."""
    try:
        connection = _connect(_first_free(stem), worker)
        request = marshal.dumps((sys.argv, dict(os.environ), os.getcwd()))  # noqa: PTH109
        streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (1, 2))
        connection.sendmsg([len(request).to_bytes(8)], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
        connection.sendall(request)
        if not connection.recv(1):
            return None
    except OSError:
        return None
    try:
        return connection.recv(1)[0]
    except (OSError, IndexError):
        cause = "its process was killed, perhaps for lack of memory. Use fewer --cores, or a smaller region or period."
        with open(sys.argv[2], "a", encoding="utf-8") as log:  # noqa: PTH123
            print(f"{time.strftime('%H:%M:%S')} ERROR {sys.argv[1].rpartition('.')[2]}: {cause}", file=log)
        return KILLED


def _load_package() -> None:
    """Import the package that this file belongs to, and nothing else of the environment that it is installed in."""
    import importlib.util

    folder = sys.path.pop(0)  # or else the modules beside this one would hide libraries of their names
    spec = importlib.util.spec_from_file_location("sensorsite", f"{os.path.dirname(folder)}/__init__.py")  # noqa: PTH120
    assert spec is not None and spec.loader is not None
    sys.modules["sensorsite"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["sensorsite"])


def main() -> int:
    owner, folder = os.environ.get("SENSORSITE_WARM"), os.environ.get("SENSORSITE_SCRATCH", "")
    if owner and sys.argv[1] != "--serve":
        # A process keeps its packages and its number of threads, so each Python and each number has its own workers.
        stem = f"{folder}/{zlib.crc32(os.fsencode(sys.executable)):x}-{sys.argv[3]}"
        if (status := _delegate(stem, [sys.executable, __file__, "--serve"])) is not None:
            return status
    gc.set_threshold(200_000)  # at the default, collections take a quarter of the time of importing the libraries
    _load_package()
    from sensorsite.runner import running, warm

    if owner and sys.argv[1] == "--serve":
        warm.serve(folder, int(owner), running.run, running.is_small)
        return 0
    return running.run()


if __name__ == "__main__":
    try:
        status = main()
    except KeyboardInterrupt:
        status = INTERRUPTED
    gc.freeze()  # spares the collector a last walk through all modules
    sys.exit(status)
