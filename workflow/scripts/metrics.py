from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sensorsite.core.csv_files import Row, write_csv
from sensorsite.evaluate.metrics import METRICS, load_scores
from sensorsite.network.folder import read_info


def _rows(design: Path, scores: Path, tree: str, settings: dict[str, Any]) -> Iterator[Row]:
    info, variant = read_info(design), settings["variants"].get(f"experiments/{tree}")
    keys = ("strategy", "n", "seed", *(["variable"] if "also" in settings else []))
    for model, score in load_scores(scores).items():
        if variant is not None or model in settings["models"]:
            yield (
                {"study": settings["study"], **{key: info[key] for key in keys}, "model": model}
                | {name: getattr(score, name) for name in (*METRICS, "weighted_rmse")}
                | {"expected_rmse": info["expected_rmse"][model]}
                | {key: info.get(key) for key in ("converged", "device", "units", "synthetic")}
                | ({} if variant is None else {"variant": tree, **variant})
            )


def main(*, designs: list[Path], scores: list[Path], settings: dict[str, Any], metrics: Path) -> None:
    """The further variables' files are found beside the first's, since all their paths might not fit a command line."""
    rows: list[Row] = []
    for design, scored in zip(designs, scores, strict=True):
        tree = design.parents[3].name
        rows += _rows(design.parent, scored, tree, settings)
        for folder in settings.get("also", ()):
            rows += _rows(
                design.parent / "also" / folder, scored.with_suffix("") / "also" / f"{folder}.npz", tree, settings
            )
    write_csv(metrics, rows)
