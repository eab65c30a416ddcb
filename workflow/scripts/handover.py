"""A job's side of warm.py. Every job imports this, so it does without `socket` and `contextlib`, which would take as
long to import as Python takes to start."""

import _socket
import fcntl
import marshal
import os
import sys

KILLED = 137
"""The status of a job whose worker ended without giving one, as when it ran out of memory."""


def _first_free(stem: str) -> str:
    """The address of a worker that no other job holds. This process holds it from now until it ends."""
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
    """To the worker at an address, which the command `worker` starts if none listens there."""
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


def delegate(stem: str, worker: list[str]) -> int | None:
    """The status of this job, as run by one of the workers whose addresses begin with `stem`; None if it cannot be."""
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
        print(f"{sys.argv[1]}: its process was killed, perhaps for lack of memory.", file=sys.stderr)
        return KILLED
