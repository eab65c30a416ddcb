from pathlib import Path
from typing import Any

from sensorsite.core.csv_files import write_csv
from sensorsite.evaluate.metrics import METRICS, load_scores
from sensorsite.network.folder import read_info


def main(*, designs: list[Path], scores: list[Path], settings: dict[str, Any], metrics: Path) -> None:
    rows = []
    for design, scored in zip(designs, scores, strict=True):
        info, tree = read_info(design.parent), design.parents[3].name
        variant = settings["variants"].get(f"experiments/{tree}")
        for model, score in load_scores(scored).items():
            if variant is None and model not in settings["models"]:
                continue
            rows.append(
                {"study": settings["study"], **{key: info[key] for key in ("strategy", "n", "seed")}, "model": model}
                | {name: getattr(score, name) for name in (*METRICS, "weighted_rmse")}
                | {"expected_rmse": info["expected_rmse"][model]}
                | {key: info.get(key) for key in ("converged", "device", "units", "synthetic")}
                | ({} if variant is None else {"variant": tree, **variant})
            )
    write_csv(metrics, rows)
