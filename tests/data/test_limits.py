"""Vast grids and configs are refused from their headers. A cap on the memory shows that nothing more was read."""

import subprocess
import sys

import netCDF4
import numpy as np
import pytest

CAP = 10**9
CHECK = """
import sys
import sensorsite
from sensorsite.config import read_config
from sensorsite.data.preview.inspect import inspect

for call in sys.argv[1:]:
    try:
        print(eval(call))
    except sensorsite.SensorsiteError as error:
        print(error)
"""


def empty_grid(path, side, listed):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", 3), ("y", side), ("x", side)):
            file.createDimension(name, size)
        file.createVariable("time", "f8", ("time",))[:] = range(3)
        file["time"].units = "hours since 2015-03-02"
        for name, dim in (("lat", "y"), ("lon", "x")):
            variable = file.createVariable(name, "f8", ("y", "x") if listed else (dim,), zlib=True)
            if not listed:
                variable[:] = np.arange(side) / 1000
        file.createVariable("t2m", "f4", ("time", "y", "x"), chunksizes=(1, 100, 100)).units = "K"
        file["t2m"][:, :3, :3] = 280 + np.arange(27).reshape(3, 3, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_each_is_refused_under_a_cap_of_a_gigabyte(tmp_path):
    for name, side, listed in (("listed", 30000, True), ("large", 9000, True), ("regular", 30000, False)):
        empty_grid(tmp_path / name, side, listed)
    aliases = "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}' if i else 'x'] * 9)}]\n" for i in range(12))
    chain = "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 3000))
    configs = {"aliases": aliases, "loop": "a: &a [*a]", "deep": "a: " + "[" * 50000, "chain": chain}
    for name, text in (configs | {"block": "a:\n" + "- " * 5000 + "x"}).items():
        (tmp_path / name).write_text(text)
    calls = {
        "inspect('listed')": "900,000,000 points",
        "sensorsite.open_field('listed', region={'bbox': [0, 0, 1, 1]})": "900,000,000 points",
        "sensorsite.open_field('large')": "81,000,000 cells are over the limit",
        "sensorsite.open_field('regular')": "900,000,000 cells are over the limit",
        "sensorsite.open_field('regular', region={'bbox': [0, 0, 20, 20]})": "cells are over the limit",
        "sensorsite.open_field('regular', region={'land': True})": "900,000,000 points",
        "sensorsite.open_field('regular', region={'bbox': [0, 0, 0.002, 0.002]}).values.shape": "(3, 9)",
        "read_config('aliases')": "over 100,000 values, with its aliases expanded",
        "read_config('loop')": "line 1 has an alias inside",
        **{f"read_config('{name}')": "nests over 20 levels" for name in ("deep", "chain", "block")},
    }
    done = subprocess.run(
        ["sh", "-c", f'ulimit -d {CAP // 1024} && exec "$@"', "sh", sys.executable, "-c", CHECK, *calls],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
        env={"OMP_NUM_THREADS": "1"},
    )
    assert done.stderr == ""
    assert [
        line for line, words in zip(done.stdout.splitlines(), calls.values(), strict=True) if words not in line
    ] == []
