import ast

from sensorsite import project

ORDER = ["data", "gp", "design", "evaluate", "plots"]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}." for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (f"{alias.name}." for alias in node.names)


def test_no_stage_imports_a_later_one_and_gp_knows_no_files():
    for position, stage in enumerate(ORDER):
        barred = [f"sensorsite.{later}." for later in ORDER[position + 1 :]] + ["snakemake."]
        barred += ["sensorsite.core.files.", "sensorsite.data.", "pathlib."] if stage == "gp" else []
        paths = list((project.PACKAGE / stage).rglob("*.py"))
        assert len(paths) > 1
        assert [(p.name, name) for p in paths for name in imports_of(p) if name.startswith(tuple(barred))] == []
