"""The package's imports point one way (docs/architecture.md), and only a model's own code names it."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from sensorsite import project
from sensorsite.models.registry import MODELS

ORDER = ["core", "data", "models", "design", "network", "evaluate", "operate", "plots", "report", "notebook", "cli"]


def modules_under(package):
    names = {path: path.relative_to(package.parent).with_suffix("").parts for path in package.rglob("*.py")}
    return {".".join(parts).removesuffix(".__init__"): path for path, parts in names.items()}


MODULES = modules_under(project.PACKAGE)


def imports_of(path, modules=MODULES):
    """Every module that a file imports, be it at the top, inside a function or only for its types."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in modules else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def sort_modules(modules):
    TopologicalSorter({name: set(imports_of(path, modules)) for name, path in modules.items()}).prepare()


def test_the_order_lists_every_folder():
    assert {path.parent.name for path in project.PACKAGE.glob("*/__init__.py")} == set(ORDER)


@pytest.mark.parametrize("stage", ORDER[:-1])
def test_no_stage_imports_a_later_one_and_models_know_no_files(stage):
    barred = [f"sensorsite.{later}." for later in (*ORDER[ORDER.index(stage) + 1 :], "api", "config")] + ["snakemake."]
    barred += ["sensorsite.core.files.", "sensorsite.data.", "pathlib."] if stage == "models" else []
    paths = list((project.PACKAGE / stage).rglob("*.py"))
    assert len(paths) > 1
    assert [(p.name, name) for p in paths for name in imports_of(p) if f"{name}.".startswith(tuple(barred))] == []


def test_the_imports_form_no_circle():
    sort_modules(MODULES)


def test_a_circle_through_a_function_would_be_found(tmp_path):
    (package := tmp_path / "loop").mkdir()
    (package / "a.py").write_text("from loop.b import f")
    (package / "b.py").write_text("def f():\n    from loop import a")
    with pytest.raises(CycleError):
        sort_modules(modules_under(package))


def test_only_its_package_the_registry_and_the_experiments_name_a_model():
    def names(path):
        text = path.read_text(encoding="utf-8")
        return [model for model in MODELS if f'"{model}"' in text or f"{model}.npz" in text]

    scripts = [path for pattern in ("*.py", "*.smk", "*.html") for path in project.ROOT.glob(f"workflow/**/{pattern}")]
    paths = [*MODULES.values(), *project.PACKAGE.rglob("*.html"), *scripts]
    naming = {path.name for path in paths if names(path) and not set(MODELS) & set(path.parts)}
    # The demo has a size named after the paper.
    assert naming == {"registry.py", "experiment_tables.py", "experiment_figures.py", "demo.py"}
