"""The studies that the accuracy benchmarks measure on, each as its training and its test period."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from sensorsite import Field, open_field
from sensorsite.config import read_config
from sensorsite.data.demo import write_demo
from sensorsite.project import DEMO_CONFIG, ROOT

SHARED = ROOT.parent / "shared"
MOLENE = {"variable": "t", "train": ["2014-01-01", "2014-01-20"], "test": ["2014-01-21", "2014-01-31"]}


def parser_with_shared(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=SHARED, help="holds data/ and studies/")
    return parser


def _split(study: dict[str, Any], paths: Any, **more: Any) -> tuple[Field, Field]:
    field = open_field(paths, **{key: study[key] for key in ("variable", "region") if key in study}, **more)
    return field.during(study["train"]), field.during(study["test"])


def periods(name: str, shared: Path, variable: str | None = None) -> tuple[Field, Field]:
    """`name` is demo (which is synthetic), molene, or a config in the shared studies/. `variable` replaces its own."""
    chosen = {"variable": variable} if variable else {}
    if name == "demo":
        study = read_config(DEMO_CONFIG)["studies"][0]
        with tempfile.TemporaryDirectory() as scratch:
            write_demo(Path(scratch) / "demo", **study["demo"])
            return _split(study | chosen, Path(scratch) / "demo")
    if name == "molene":
        folder = shared / "data" / "molene"
        return _split(MOLENE | chosen, folder / "RADOMEH.tar.gz", stations=folder / "weather_stations.csv")
    study = read_config(shared / "studies" / f"{name}.yaml")["studies"][0]
    return _split(study | chosen, [shared / Path(path).relative_to("../shared") for path in study["paths"]])
