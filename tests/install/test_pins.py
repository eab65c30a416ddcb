"""pyproject.toml, requirements/ and envs/ tell one story."""

import re
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from small_study import succeed

from sensorsite.project import ROOT

ENVS = sorted(path.stem for path in (ROOT / "envs").glob("*.yaml"))


def pinned(name):
    lines = [line for line in (ROOT / "requirements" / f"{name}.txt").read_text().splitlines() if line[:1] != "#"]
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    return {canonicalize_name(package): version for package, version in (line.split("==") for line in lines)}


def pins_of(env):
    return yaml.safe_load((ROOT / "envs" / f"{env}.yaml").read_text())["dependencies"][-1]["pip"]


def unmet(wanted, versions):
    wanted = map(Requirement, wanted)
    return [
        str(one)
        for one in wanted
        if not list(one.specifier.filter([versions[name]] if (name := canonicalize_name(one.name)) in versions else []))
    ]


def resolved(pins, folder, python):
    (folder / "wanted.txt").write_text("\n".join(pins))
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate", "wanted.txt"]
    wheels = ["--only-binary", ":all:", "--no-binary", "connection-pool"]  # that one is plain Python, as source only
    return succeed([*command, *wheels, "--python-version", python], folder).split()


def test_the_requirements_meet_the_package_s_own():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras, main, bench = project["optional-dependencies"], pinned("main"), pinned("bench")
    assert unmet(project["dependencies"] + extras["dev"], main) == unmet(extras["bench"], bench) == []
    assert main.items() <= bench.items()
    assert "python-sensors" not in main


@pytest.mark.parametrize("env", ENVS)
def test_each_conda_env_pins_what_the_requirements_pin(env):
    assert all("==" in pin for pin in pins_of(env))
    assert unmet(pins_of(env), pinned("bayesnewton" if env == "bayesnewton" else "main")) == []


def test_the_envs_that_are_not_built_in_tests_match_ones_that_are():
    assert [pin.replace("jax[cuda12]", "jax") for pin in pins_of("gpu")] == pins_of("jax") != pins_of("gpu")
    assert len(pins_of("bayesnewton")) == len(pinned("bayesnewton"))


@pytest.mark.slow
def test_the_cuda_pins_resolve(tmp_path):
    assert any(pin.startswith("jax-cuda12-plugin==") for pin in resolved(pins_of("gpu"), tmp_path, "3.11"))


@pytest.mark.slow
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_the_requirements_are_complete_and_have_wheels_for_each_python(tmp_path, python):
    pins = (ROOT / "requirements" / "main.txt").read_text().split()
    assert resolved(pins, tmp_path, python) == pins
