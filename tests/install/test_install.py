"""The package as users install it, in a fresh venv away from any checkout."""

import shutil
import sys

import pytest
from browser import opened
from small_study import outputs, succeed

from sensorsite.project import ROOT

pytestmark = pytest.mark.slow

UV = (sys.executable, "-m", "uv")
FEW_DESIGNS = ("--config", "strategies=[mil,uniform]", "sensors=[4]", "seeds=1", "random_seeds=1")
PLAIN = {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}


def install(source, folder):
    succeed([*UV, "venv", "--python", sys.executable, folder], folder.parent)
    succeed(
        [*UV, "pip", "install", "--python", folder, "-c", ROOT / "requirements" / "main.txt", source], folder.parent
    )
    return folder


def package_in(venv):
    return next(venv.glob("lib/*/site-packages/sensorsite"))


@pytest.fixture(scope="module")
def venvs(tmp_path_factory):
    """From a wheel, by way of the sdist, and from a git URL. Their source is gone by the time they run."""
    folder = tmp_path_factory.mktemp("install")
    source = folder / "source"
    unversioned = [pattern.rstrip("/") for pattern in (ROOT / ".gitignore").read_text().split()]
    shutil.copytree(ROOT, source, symlinks=True, ignore=shutil.ignore_patterns(".git", *unversioned))
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for words in (["init"], ["add", "."], ["commit", "--message", "The working tree"]):
        succeed([*git, *words], source)
    succeed([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder], source)
    sources = {"wheel": next(folder.glob("*.whl")), "git": f"git+{source.as_uri()}"}
    made = {name: install(what, folder / name) for name, what in sources.items()}
    shutil.rmtree(source)
    return made


def test_both_installs_hold_the_same_files(venvs):
    wheel, git = (
        {name: digest for name, digest in outputs(package_in(venv)).items() if "__pycache__" not in name}
        for venv in venvs.values()
    )
    assert wheel == git
    assert {"project/envs/gpu.yaml", "project/workflow/profiles/default/config.yaml"} < set(wheel)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_and_finds_the_profile(venvs, source, tmp_path):
    run = (venvs[source] / "bin" / "sensorsite", "run")
    planned = succeed([*run, "--profile", "slurm", "--dry-run"], tmp_path, **PLAIN)
    assert str(package_in(venvs[source]) / "project" / "profiles" / "slurm") in planned
    assert "gpu=1" in planned
    text = succeed([*run, *FEW_DESIGNS], tmp_path, **PLAIN)
    assert text.rstrip().endswith(str(tmp_path / "results" / "demo" / "report.html"))
    with opened(tmp_path / "results" / "demo" / "report.html", policy=True) as page:
        page.wait_for_maps()
        page.click("#suggest")
        page.wait_until("document.getElementById('change').textContent.endsWith('less')")
        assert len(page.each("#your-map .marker")) == 5 and page.errors == []
