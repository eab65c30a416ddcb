"""`device: auto | gpu | cpu`. Each case has a process of its own, since JAX chooses its platform once."""

import json
import platform
import sys

import pytest
from small_study import attempt

ASK = "from sensorsite.models.paper.inference import runtime\n{before}\nprint('chose', runtime.use_device({device!r}))"
NO_GPU = {"CUDA_VISIBLE_DEVICES": "", "SLURM_STEP_GPUS": "", "SLURM_JOB_GPUS": ""}
A_GPU = """
from types import SimpleNamespace
card, real = SimpleNamespace(platform="gpu", device_kind="A100"), runtime.jax
runtime.jax = SimpleNamespace(
    devices=lambda kind: [card] if kind == "gpu" else real.devices(kind),
    config=SimpleNamespace(update=lambda name, value: setattr(runtime.jax.config, name, value)),
)
for device in ("auto", "gpu", "cpu"):
    print(device, runtime.use_device(device), runtime.on_gpu())
"""


def ask(folder, device, before="", **variables):
    return attempt([sys.executable, "-c", ASK.format(device=device, before=before)], folder, **NO_GPU | variables)


@pytest.mark.parametrize("platforms", ["", "cuda"])
def test_asking_for_a_gpu_without_one_is_a_clear_error(tmp_path, platforms):
    status, text = ask(tmp_path, "gpu", JAX_PLATFORMS=platforms)
    assert status != 0
    assert "SensorsiteError: device: gpu was asked for, but JAX finds no usable GPU" in text


@pytest.mark.parametrize(
    ("device", "granted", "warns"), [("auto", "0", True), ("auto", "", False), ("cpu", "0", False)]
)
def test_only_auto_warns_of_a_granted_gpu_that_jax_cannot_see(tmp_path, device, granted, warns):
    status, text = ask(tmp_path, device, SLURM_STEP_GPUS=granted)
    assert (status, text.splitlines()[-1]) == (0, "chose cpu")
    assert ("GPU NOT USED" in text) == warns


def test_a_gpu_that_jax_reports_is_taken_and_selects_the_parallel_filter(tmp_path):
    lines = ask(tmp_path, "cpu", A_GPU)[1].splitlines()
    assert lines[-4:-1] == ["auto gpu (A100) True", "gpu gpu (A100) True", "cpu cpu False"]


def test_each_job_logs_its_host_and_each_design_records_its_device(tiny_run):
    logs = list(tiny_run.results.glob("logs/**/*.log"))
    assert logs
    assert all(f" on {platform.node()}, " in log.read_text().splitlines()[0] for log in logs)
    devices = {
        path: json.loads(path.read_text())["device"] for path in tiny_run.results.glob("designs/*/*/*/design.json")
    }
    assert {device.split()[0] for device in devices.values()} <= {"cpu", "gpu"}
    for strategy in ("mil", "mes", "imse"):
        design = f"designs/{strategy}/n6/seed0"
        device = devices[tiny_run.results / design / "design.json"]
        assert f"engine jax on {device}" in (tiny_run.results / "logs" / f"{design}.log").read_text()
