"""What awkward input costs: gaps in a year of readings, and the refusal of a vast grid or a deeply nested config."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from synthetic import synthetic_field

import sensorsite

CAP_BYTES = 10**9


def gaps_over_whole(hours: int, n: int) -> float:
    """The CPU time of `reconstruct` with 5% of the readings missing, over that with none; the less of two."""
    field = synthetic_field(hours + 720, 10 * n)
    train = field.during([str(field.times[0]), str(field.times[719])])
    network = sensorsite.design_network(train, n, models=["empirical", "hybrid"])
    whole = pd.DataFrame(field.values[720:, network.places.cell], field.times[720:], network.places.cell)
    gappy = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.05)
    seconds = []
    for readings in (whole[:24], whole, gappy, whole, gappy):
        began = time.process_time()
        sensorsite.reconstruct(network, readings)
        seconds.append(time.process_time() - began)
    return min(seconds[2::2]) / min(seconds[1::2])


def slowest_refusal() -> float:
    """The seconds from starting a command to its refusal, under a cap on its data segment."""
    with netCDF4.Dataset("vast.nc", "w") as file:
        for name, size in (("time", 1), ("y", 30_000), ("x", 30_000)):
            file.createDimension(name, size)
        file.createVariable("time", "f8", ("time",))[:] = 0
        file["time"].units = "hours since 2015-03-02"
        for name, dims in (("lat", ("y", "x")), ("lon", ("y", "x")), ("t2m", ("time", "y", "x"))):
            file.createVariable(name, "f4", dims, zlib=True)
    aliases = (f"a{i}: &a{i} [{', '.join([f'*a{i - 1}' if i else 'x'] * 9)}]\n" for i in range(12))
    Path("aliases.yaml").write_text("".join(aliases))
    Path("deep.yaml").write_text("a: " + "[" * 5000 + "]" * 5000)
    seconds = []
    for command in (["init", "vast.nc"], ["run", "aliases.yaml"], ["run", "deep.yaml"]):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "sensorsite", *command],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES)),
        )
        seconds.append(time.perf_counter() - began)
        if not done.stderr.startswith("sensorsite: error:"):
            sys.exit(f"{command} was not refused:\n{done.stderr}")
    return max(seconds)


if __name__ == "__main__":
    print(json.dumps({"gaps": gaps_over_whole(*map(int, sys.argv[1:])), "refusal": slowest_refusal()}))
