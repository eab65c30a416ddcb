"""The package's imports point one way (docs/architecture.md), and only a model's own code names it."""

import ast
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

from sensorsite import project
from sensorsite.models.registry import MODELS

ORDER = ["project", "core", "data", "models", "checks", "design", "network", "evaluate", "seasons", "operate"]
ORDER += ["plots", "report", "notebook", "study", "config", "api", "runner", "cli"]
ON_DEMAND = {
    "sensorsite.core.display": {"notebook.summaries"},
    "sensorsite.core.field": {"notebook.drawing", "notebook.grids"},
    "sensorsite.network.fitted": {"notebook.drawing", "notebook.scoring", "network.folder", "evaluate.metrics"},
    "sensorsite.evaluate.metrics": {"notebook.drawing"},
}
"""What the public classes import from later layers, and only once a user prints, plots, scores or saves them."""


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


def needs_of(name, modules=MODULES):
    return set(imports_of(modules[name], modules)) - {f"sensorsite.{late}" for late in ON_DEMAND.get(name, ())}


def sort_modules(modules):
    TopologicalSorter({name: needs_of(name, modules) for name in modules}).prepare()


def test_the_order_lists_every_folder_and_module():
    assert {name.split(".")[1] for name in MODULES if "." in name} == {*ORDER, "__main__"}


@pytest.mark.parametrize("layer", ORDER)
def test_no_layer_imports_a_later_one_and_models_know_no_files(layer):
    barred = [f"sensorsite.{later}." for later in ORDER[ORDER.index(layer) + 1 :]]
    barred += ["sensorsite.core.files.", "sensorsite.data.", "pathlib."] if layer == "models" else []
    names = [name for name in MODULES if f"{name}.".startswith(f"sensorsite.{layer}.")]
    assert names
    assert [(name, need) for name in names for need in needs_of(name) if f"{need}.".startswith(tuple(barred))] == []


def test_only_the_adapter_imports_snakemake_and_only_the_runner_knows_slurm():
    importing = {name for name in MODULES if any(need.startswith("snakemake") for need in needs_of(name))}
    assert importing == {"sensorsite.runner.adapter"}
    asking = {
        name for name, path in MODULES.items() if re.search(r'"(sinfo|sbatch|sacct|\.snakemake)"', path.read_text())
    }
    assert asking and all(name.startswith("sensorsite.runner.") for name in asking)


def test_the_rules_ask_snakemake_only_where_they_lie():
    texts = [path.read_text(encoding="utf-8") for path in project.ROOT.glob("workflow/rules/*.smk")]
    assert {name for text in texts for name in re.findall(r"(?<![\w./])workflow\.(\w+)", text)} == {"current_basedir"}


def test_the_public_classes_load_nothing_to_plot_with_until_they_are_asked():
    code = "import sys; from sensorsite import Field, Network, Scores; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "sensorsite.network.fitted" in loaded
    assert not [name for name in loaded if name.startswith(("sensorsite.notebook", "sensorsite.plots", "matplotlib"))]


def test_each_public_class_exists_once():
    classes = [
        node.name for path in MODULES.values() for node in ast.parse(path.read_text()).body if hasattr(node, "bases")
    ]
    assert [classes.count(name) for name in ("Field", "Network", "Scores")] == [1, 1, 1]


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


def test_no_package_imports_itself_through_a_module_that_is_loaded_first():
    """Loading a module runs its packages' __init__.py, which the order of modules alone does not show."""

    def loaded_by(name):
        at_top = [node for node in ast.parse(MODULES[name].read_text(encoding="utf-8")).body if hasattr(node, "module")]
        packages = {node.module.rsplit(".", depth)[0] for node in at_top for depth in range(node.module.count("."))}
        return {one for one in packages & MODULES.keys() if not f"{name}.".startswith(f"{one}.")}

    TopologicalSorter({name: loaded_by(name) for name in MODULES}).prepare()
