"""No rule's job: it loads a warm process's libraries, on a core that would idle while the field is read."""

from importlib import import_module

from sensorsite.data.gis.towns import nearest_town


def main(*, modules: list[str]) -> None:
    for module in modules:
        import_module(module)
    nearest_town(0, 0)
