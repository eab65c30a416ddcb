"""What jobs ask of a cluster, read off dry runs under the profile. No SLURM is needed."""

import json
import re
import sys

import yaml
from small_study import SENSORSITE, small_run, succeed

from sensorsite.project import ROOT

SITE = {
    "SENSORSITE_SLURM_ACCOUNT": "007",
    "SENSORSITE_SLURM_PARTITION": "max",
    "SENSORSITE_SLURM_GPU_PARTITION": "a100",
}


def requests(run, *options, **variables):
    """The resources of each rule's jobs."""
    text = succeed([*SENSORSITE, "run", "config.yaml", "--profile", "slurm", "-n", *options], run.folder, **variables)
    jobs = re.findall(r"^ *(?:local)?rule (\w+):$.*?^ +resources: (.*?)$", text, re.M | re.S)
    return {rule: dict(pair.split("=") for pair in pairs.split(", ")) for rule, pairs in jobs}


def having(asked, name, value):
    return {rule for rule, resources in asked.items() if resources.get(name) == value}


def test_only_design_jobs_ask_for_a_gpu_and_its_partition(tmp_path):
    run = small_run(tmp_path, engine="bayesnewton", strategies=["mil", "imse", "uniform"], sensors=[6])
    asked = requests(run, **SITE, SENSORSITE_BAYESNEWTON_PYTHON=sys.executable)
    on_gpu = {"design", "design_bayesnewton"}
    assert having(asked, "gpu", "1") == having(asked, "slurm_partition", "a100") == on_gpu
    assert having(asked, "slurm_partition", "max") == having(asked, "gpu", None) == set(asked) - on_gpu
    assert having(asked, "slurm_account", "007") == set(asked)


def test_with_device_cpu_nothing_asks_for_a_gpu(tmp_path):
    asked = requests(small_run(tmp_path, device="cpu"), **SITE)
    assert "design" in asked
    assert having(asked, "slurm_partition", "max") == having(asked, "gpu", None) == set(asked)


def test_memory_and_time_follow_the_size_of_the_field(tmp_path):
    run = small_run(tmp_path)
    header = run.results / "field.zarr" / "value" / "zarr.json"
    header.parent.mkdir(parents=True)
    asked = []
    for cells in (314, 150_000):
        header.write_text(json.dumps({"shape": [1440, cells]}))
        asked.append(requests(run, **dict.fromkeys(SITE, "")))
    small, large = asked
    for rule in ("covariance", "design", "design_without_jax", "evaluate"):
        assert int(large[rule]["mem_mb"]) > int(small[rule]["mem_mb"]) + 1440 * 150_000 * 8e-6
        assert int(large[rule]["runtime"]) > int(small[rule]["runtime"])
    assert having(small, "slurm_account", None) == having(small, "slurm_partition", None) == set(small)


def test_a_rule_that_is_derived_from_one_on_the_login_node_stays_there():
    text = "\n\n\n".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    rules = re.findall(r"^(?:use rule (\w+) as|rule) (\w+)(.*?)(?=^\S|\Z)", text, re.M | re.S)
    local = {name for _, name, body in rules if "localrule: True" in body}
    derived = {name for parent, name, _ in rules if parent in local}
    assert "check_sensors" in derived and derived <= local


def test_both_snakefiles_have_the_same_default_profile():
    top, inner = ((folder / "profiles/default/config.yaml").read_text() for folder in (ROOT, ROOT / "workflow"))
    assert yaml.safe_load(top) == yaml.safe_load(inner)


def test_plain_snakemake_in_a_clone_plans_the_demo_under_the_profile(tmp_path):
    command = [sys.executable, "-m", "snakemake", "--profile", "profiles/slurm", "-n", "--directory", tmp_path]
    text = succeed(command, ROOT)
    assert "results/demo/report.html" in text
    assert "gpu=1" in text


def test_further_variables_are_packed_into_groups_that_do_not_wait_for_each_other(tmp_path):
    """Snakemake refuses groups that depend on each other in a circle."""
    run = small_run(
        tmp_path, {"also": ["wind_speed"]}, device="cpu", strategies=["mil", "mil_empirical", "imse"], sensors=[6]
    )
    assert {"design_further", "evaluate_further", "sharing"} <= requests(run, **SITE).keys()
