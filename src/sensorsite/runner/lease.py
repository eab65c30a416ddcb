"""Tell a run that was killed from one that is alive, so that the next run can take over its folder.

Snakemake's lock outlives a killed run and does not say whose it is. So each run also holds a lease: an empty file,
named for its process and host, that it keeps locked and touches every few seconds. Standard library only.
"""

import atexit
import fcntl
import os
import platform
import secrets
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from sensorsite.core.files import writing
from sensorsite.runner.adapter import is_locked, unlock

BEAT_SECONDS = 10.0
SILENCE_SECONDS = 120.0
"""Where a file lock proves nothing, a run is dead once its lease has gone untouched for this long."""
WATCH_SECONDS = 0.5
VARIABLE = "SENSORSITE_LEASE"


def _lock(descriptor: int) -> bool | None:
    """Take the lock, and tell whether it was free. A file system without locks gives None."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _sign_of_life(lease: Path, now: float) -> str | None:
    """Say why the lease's run must be taken for alive, or give None if it is dead."""
    process, _, host = lease.stem.partition("@")
    who = f"process {process.partition('-')[0]} on {host}"
    try:
        with lease.open("r+b") as file:
            free, silence = _lock(file.fileno()), now - os.fstat(file.fileno()).st_mtime
    except OSError:  # it has just ended, or it is another user's
        return f"{who} may be running"
    if free is False:
        return f"{who} is running"
    # Some cluster file systems keep locks per host, so a free lock speaks only for this one.
    if (free and host == platform.node()) or silence > SILENCE_SECONDS:
        return None
    return f"{who} was running {max(silence, 0):.0f} s ago; if it was killed, wait {SILENCE_SECONDS - silence:.0f} s"


def _beat(lease: Path) -> None:
    while True:
        time.sleep(BEAT_SECONDS)
        with suppress(OSError):
            os.utime(lease)


def _hold(folder: Path) -> Path:
    lease = folder / f"{os.getpid()}-{secrets.token_hex(4)}@{platform.node()}.held"
    folder.mkdir(parents=True, exist_ok=True)
    draft = lease.with_suffix(".new")  # no other run may see it unlocked
    _lock(os.open(draft, os.O_CREAT | os.O_RDWR, 0o666))  # stays open until the process ends
    draft.rename(lease)
    atexit.register(lease.unlink, missing_ok=True)
    threading.Thread(target=_beat, args=(lease,), daemon=True).start()
    return lease


@cache
def take(state: Path) -> str | None:
    """Hold a lease in Snakemake's `state` folder and clear the lock of killed runs. Returns what to tell the user."""
    with writing(state):
        mine = _hold(state / "sensorsite" / "leases")
        os.environ[VARIABLE] = str(mine)
        now = mine.stat().st_mtime  # the file server's clock, which stamps the other leases too
        others = {lease: _sign_of_life(lease, now) for lease in mine.parent.glob("*.held") if lease != mine}
        if alive := [sign for sign in others.values() if sign]:
            return f"another run has this folder: {alive[0]}." if is_locked(state) else None
        if not others:
            return None
        unlock(state)
        for lease in others:
            lease.rename(lease.with_suffix(".revoked"))
    time.sleep(2 * WATCH_SECONDS)  # jobs that outlived their run stop now
    return "the last run in this folder was killed; this one takes over where it stopped."


@cache
def follow() -> None:
    """End this job as soon as its run has been taken over, since the new run writes the same files."""
    if VARIABLE not in os.environ:
        return
    revoked = Path(os.environ[VARIABLE]).with_suffix(".revoked")

    def check() -> None:
        if os.path.lexists(revoked):
            os._exit(1)  # without any cleaning up: the files are no longer this job's

    def watch() -> None:
        while True:
            time.sleep(WATCH_SECONDS)
            check()

    check()
    threading.Thread(target=watch, daemon=True).start()
