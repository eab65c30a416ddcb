from pathlib import Path

from sensorsite.data.demo import write_demo


def main(*, size: str, seed: int, folder: Path) -> None:
    write_demo(folder, seed=seed, size=size)
