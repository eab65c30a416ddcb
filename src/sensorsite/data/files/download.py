"""Fetch one file and check it against the id that git gives it."""

import hashlib
import http.client
import shutil
import urllib.error
import urllib.request
from pathlib import Path

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike, atomic

TIMEOUT_S = 60


def git_blob_id(path: PathLike) -> str:
    """What `git hash-object` prints for the file."""
    header = b"blob %d\0" % Path(path).stat().st_size
    with Path(path).open("rb") as handle:
        return hashlib.file_digest(handle, lambda: hashlib.sha1(header, usedforsecurity=False)).hexdigest()


def download(url: str, git_blob: str, path: PathLike) -> None:
    """Write `url` to `path`, where it appears only if its git blob id is `git_blob`."""
    by_hand = f"Try again, or fetch it on a machine with internet and put it at {path}."
    if not url.startswith(("https://", "http://")):
        raise SensorsiteError(f"{url}: is not an http or https address. List a local file in `paths` instead.")
    with atomic(path) as partial:
        try:
            with urllib.request.urlopen(url, timeout=TIMEOUT_S) as response, partial.open("wb") as handle:
                shutil.copyfileobj(response, handle)
        except (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError, ValueError) as error:
            raise SensorsiteError(f"{url}: cannot be downloaded ({error}). {by_hand}") from error
        if (found := git_blob_id(partial)) != git_blob.lower():
            raise SensorsiteError(
                f"{url}: the {partial.stat().st_size:,} bytes received have git blob id {found}, not {git_blob}; "
                f"the transfer broke off or the file has changed. {by_hand}"
            )
