from pathlib import Path

from sensorsite.data.files.download import download


def main(*, url: str, git_blob: str, file: Path) -> None:
    download(url, git_blob, file)
