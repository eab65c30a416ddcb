"""Peak memory and time of preprocessing, for one synthetic season and for ten. Exits non-zero on a missed target.

python benchmarks/preprocess.py [--tiny]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np

SEASONS = 10
MEMORY_TARGET, TIME_TARGET = 1.5, 12.0


def write_days(folder: Path, days: int, side: int) -> list[Path]:
    """A wrfout file of 24 hourly frames of noise for each day."""
    rng = np.random.default_rng(0)
    longitude, latitude = np.meshgrid(7 + 0.014 * np.arange(side), 45 + 0.01 * np.arange(side))
    paths = []
    for day in np.datetime64("2001-01-01") + np.arange(days):
        paths.append(folder / f"wrfout_d01_{day}")
        with netCDF4.Dataset(paths[-1], "w", format="NETCDF3_64BIT_OFFSET") as file:
            file.synthetic = "noise"
            for name, length in {"Time": None, "DateStrLen": 19, "south_north": side, "west_east": side}.items():
                file.createDimension(name, length)
            stamps = np.array([f"{day}_{hour:02}:00:00" for hour in range(24)], dtype="S19")
            file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = stamps.view("S1").reshape(24, 19)
            for name, values in {"XLAT": latitude, "XLONG": longitude}.items():
                file.createVariable(name, "f4", ("south_north", "west_east"))[:] = values
            kelvin = file.createVariable("T2", "f4", ("Time", "south_north", "west_east"))
            kelvin.units = "K"
            kelvin[:] = 280 + 10 * rng.random((24, side, side), dtype=np.float32)
    return paths


def measure(paths: list[Path], store: Path) -> tuple[float, float]:
    """CPU seconds, imports aside, and the peak memory of the whole process in MB."""
    from sensorsite.data.sources import preprocess

    start = time.process_time()
    preprocess({"paths": paths}, store)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=92, help="the length of a season (default: %(default)s)")
    parser.add_argument("--side", type=int, default=64, help="cells along each side (default: %(default)s)")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs; judge nothing")
    args = parser.parse_args()
    days, side = (1, 8) if args.tiny else (args.days, args.side)
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        paths = write_days(Path(scratch), SEASONS * days, side)
        for n_days in (days, SEASONS * days):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                seconds, megabytes = fresh.submit(measure, paths[:n_days], Path(scratch) / f"{n_days}.zarr").result()
            print(f"{24 * n_days:>7,} h x {side**2:,} synthetic cells: {seconds:6.1f} s CPU, peak {megabytes:.0f} MB")
            results.append((seconds, megabytes))
    slower, larger = np.divide(results[1], results[0])
    print(f"Ten seasons: time x {slower:.1f} (at most {TIME_TARGET:g}), memory x {larger:.2f} ({MEMORY_TARGET})")
    missed = [name for name, over in {"time": slower > TIME_TARGET, "memory": larger > MEMORY_TARGET}.items() if over]
    print("Not judged at this size." if args.tiny else f"Missed: {', '.join(missed) or 'none'}.")
    return int(bool(missed) and not args.tiny)


if __name__ == "__main__":
    sys.exit(main())
