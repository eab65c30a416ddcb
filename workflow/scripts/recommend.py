from dataclasses import replace
from pathlib import Path
from typing import Any

from sensorsite.evaluate.planning import recommend
from sensorsite.network.folder import read_info, read_network, save_network


def main(*, designs: list[Path], settings: dict[str, Any], design: Path) -> None:
    infos, models = [read_info(path.parent) for path in designs], settings["models"]
    for info in infos:
        info["expected_rmse"] = {model: info["expected_rmse"][model] for model in models}
    also = [[read_info(path.parent / "also" / folder) for path in designs] for folder in infos[0]["also"]]
    best, reason = recommend(infos, settings.get("target_rmse"), also)
    network = read_network(designs[best].parent, models)
    described = {**network.info, "expected_rmse": infos[best]["expected_rmse"], "reason": reason}
    described["target_rmse"] = settings.get("target_rmse")
    save_network(replace(network, info=described), design.parent, designs[best].with_name("covariance.npz"))
