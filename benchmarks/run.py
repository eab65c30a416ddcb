"""Speed and memory beside bayesnewton and PySensors, in one run on the same synthetic data (docs/performance.md).

The last line names the targets that are missed, and the exit status is 1 if any is.
"""

import argparse
import json
import math
import shutil
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from processes import ONE_THREAD, ROOT, Cost, bayesnewton, job_costs, measure, timed, workflow

from sensorsite.config import resolve, studies_of
from sensorsite.core.csv_files import read_csv
from sensorsite.runner.run import JOB

AUTHORS_STEPS = 150
RELEASES = {"5ed6355": (0.5, {"models": ["paper", "empirical"]}), "8263123": (1.1, {})}
"""For each release, the share of its time that england's study may take, and the config's keys that it needs."""
OPERATION_RELEASE = "8263123"
ENGLAND = ROOT.parent / "shared" / "studies" / "england.yaml"
PARTS = ("england", "paper", "gaps", "filters", "empirical", "hybrid", "records", "variables", "inputs")
PARTS += ("operation", "verify", "scaling", "large", "domain")
# Hours, cells and sensors.
FULL = {"paper": (720, 314, 9), "gaps": (720, 314, 30), "large": (2208, 20_000, 50), "domain": (720, 150_000, 100)}
TINY = {"paper": (24, 12, 3), "gaps": (24, 40, 30), "large": (60, 200, 4), "domain": (24, 600, 8)}


@dataclass
class Bench:
    folder: Path
    tiny: bool
    missed: list[str] = field(default_factory=list)

    def size(self, name: str) -> tuple[int, int, int]:
        return (TINY if self.tiny else FULL)[name]

    def judge(self, name: str, value: float, *, at_least: float = -float("inf"), at_most: float = float("inf")) -> None:
        met = at_least <= value <= at_most
        target = f"at least {at_least:,g}" if at_most == float("inf") else f"at most {at_most:,g}"
        verdict = "unjudged" if self.tiny else "met" if met else "MISSED"
        print(f"  {name}: {value:,.2f} (target {target}): {verdict}", flush=True)
        if not met and not self.tiny:
            self.missed.append(f"{name} ({value:,.2f})")

    def demo(self, **config: Any) -> dict[str, Any]:
        study = {"name": "demo", "demo": {"size": "tiny" if self.tiny else "paper"}, "region": {"urban": True}}
        train, test = ("2013-06-01", "2013-06-05") if self.tiny else ("2013-06-30", "2013-08-01")
        periods = {"train": ["2013-06-01", train], "test": [test, "2013-06-06" if self.tiny else "2013-08-31"]}
        return {"studies": [study | periods], "models": ["paper"], **config}

    def one_design(self, folder: Path, short_term_kernel: str) -> tuple[Cost, float]:
        """Time the workflow's own `mil` job with an empty compilation cache, and give the bound that it reaches."""
        config, n = self.demo(short_term_kernel=short_term_kernel), self.size("paper")[2]
        records = [f"results/demo/origin/{stage}.json" for stage in ("field", "siting", "designs", "kernel")]
        workflow(folder, config, *records)
        brief = {"results": "results", "device": "cpu", "scheduler": None}
        (folder / "brief.json").write_text(json.dumps(brief | {"studies": [asdict(studies_of(resolve(config))[0])]}))
        command = [sys.executable, JOB, "fitting.design", "design.log", 2, "brief.json", "home=demo", "tree=designs"]
        command += ["strategy=mil", f"n={n}", "seed=0", *records]
        runs = [
            timed(command, folder, SENSORSITE_SCRATCH=".", JAX_COMPILATION_CACHE_DIR=tempfile.mkdtemp(dir=folder))
            for _ in range(1 if self.tiny else 5)
        ]
        bound = json.loads((folder / f"results/demo/designs/mil/n{n}/seed0/design.json").read_text())["bound"]
        return min(runs, key=lambda run: run.seconds), bound  # as of bayesnewton's steps, the quickest counts

    def paper(self) -> None:
        folder, (hours, _, n) = self.folder / "paper", self.size("paper")
        workflow(folder, self.demo(), "results/demo/siting.npz")
        print(f"{hours} hours x {measure(folder, 'problem', hours, n).result['cells']} cells, {n} sensors")
        peer, ours = bayesnewton(folder, "gaussian"), measure(folder, "step", 20 if self.tiny else 2000).result
        step = peer.result["step_seconds"]
        print(f"  step: bayesnewton {step:.2f} s, sensorsite {ours['seconds'] * 1e3:.2f} ms")
        print(
            f"  floor: Y Vᵀ {ours['product_seconds'] * 1e3:.3f} ms, one read of Y {ours['read_seconds'] * 1e3:.3f} ms"
        )
        self.judge("step, times faster", step / ours["seconds"], at_least=1500)

        whole, path = AUTHORS_STEPS * step, measure(folder, "authors_bounds", AUTHORS_STEPS).result["bounds"]
        design, bound = self.one_design(folder, "matern32")
        print(
            f"  bayesnewton's design: {whole:,.0f} s ({AUTHORS_STEPS} x its quickest step, not run in full), ", end=""
        )
        print(f"{peer.megabytes:,.0f} MB, bound {path[-1]:,.1f} (its steps replayed on our bound)")
        print(f"  sensorsite's, same kernels: {design.seconds:.2f} s, {design.megabytes:,.0f} MB, bound {bound:,.1f}")
        drift = abs(path[peer.result["steps"]] / peer.result["bound"] - 1)
        self.judge("replay against bayesnewton's own bound, parts per million", drift * 1e6, at_most=100)
        self.judge("design, times faster", whole / design.seconds, at_least=500)
        self.judge("design, times less memory", peer.megabytes / design.megabytes, at_least=10)
        self.judge("design, bound above bayesnewton's", bound - path[-1], at_least=0)
        default, _ = self.one_design(folder, "matern12")
        self.judge("design with the default kernels, seconds", default.seconds, at_most=15)
        self.judge("design with the default kernels, MB", default.megabytes, at_most=1000)

        step, ours = bayesnewton(folder, "student_t").result["step_seconds"], measure(folder, "student_t_step").result
        print(f"  Student-t step: bayesnewton {step:.2f} s, sensorsite {ours['seconds']:.3f} s")
        self.judge("Student-t step, times faster", step / ours["seconds"], at_least=30)

        sweep = {"strategies": ["mil", "uniform", "lhs", "mes", "imse"], "sensors": [3, 6, 9, 12, 15]}
        sweep |= {"sensors": [3], "seeds": 1, "random_seeds": 1} if self.tiny else {"seeds": 3, "random_seeds": 10}
        swept = workflow(self.folder / "sweep", self.demo(**sweep), "figures")
        print(f"  the second sweep, from wrfout files to figures: {swept.seconds:.0f} s")
        self.judge("sweeps in the time of one bayesnewton design", whole / swept.seconds, at_least=8)

    def gaps(self) -> None:
        size, steps = self.size("gaps"), 2 if self.tiny else 2000
        print("{} hours x {} cells, {} sensors: a `mil` design with its model, complete and 1% missing".format(*size))
        names = ("complete", "gappy", "gappy_exact")
        found = [measure(self.folder / name, f"{name}_design", *size, steps, **ONE_THREAD).result for name in names]
        complete, gappy, exact = found
        for name, design in zip(names, found, strict=True):
            print(f"  {name}: {design['seconds']:.1f} s of CPU, {design['steps']} steps, bound {design['bound']:,.1f}")
        self.judge("with gaps, time over the complete field's", gappy["seconds"] / complete["seconds"], at_most=3)
        difference = 100 * abs(gappy["bound"] / exact["bound"] - 1)
        self.judge("with gaps, % between the bound and the exact path's", difference, at_most=0.1)

    def filters(self) -> None:
        size, repeats = self.size("paper"), 1 if self.tiny else 5
        print("{} hours x {} cells, {} sensors: compiling a step of `mil` with each form of the filter".format(*size))
        # The forms take turns and the quickest run of each counts, since other work on a machine only adds time.
        names = ("sequential_filter", "parallel_filter")
        turns = [[measure(self.folder, name, *size, **ONE_THREAD).result for name in names] for _ in range(repeats)]
        sequential, parallel = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True))
        print(f"  sequential: {sequential['seconds']:.2f} s of CPU, parallel: {parallel['seconds']:.2f} s")
        ratio = parallel["seconds"] / sequential["seconds"]
        self.judge("parallel filter, time to compile over the sequential one's", ratio, at_most=2)
        pairs = zip(sequential["results"], parallel["results"], strict=True)
        worst = max(math.dist(one, other) / math.hypot(*one) for one, other in pairs)
        self.judge("parallel filter, largest difference in bound or gradient, parts in 1e12", worst * 1e12, at_most=1e4)

    def empirical(self) -> None:
        size = self.size("large")
        print("{} hours x {:,} cells, {} sensors: choosing them, without cross-validation".format(*size))
        costs = {name: measure(self.folder / "empirical", name, *size) for name in ("empirical", "pysensors")}
        for name, cost in costs.items():
            found = cost.result
            print(f"  {name}: {found['seconds']:.2f} s, {cost.megabytes:,.0f} MB, held-out RMSE {found['rmse']:.3f}")
        ours, theirs = (cost.result["seconds"] for cost in costs.values())
        self.judge("mil_empirical, time over PySensors'", ours / theirs, at_most=1)

    def hybrid(self) -> None:
        hours, cells, n = self.size("large")
        print(f"{hours} hours x {cells:,} cells, {n} sensors: fitting a model, and mapping all cells from readings")
        empirical, hybrid = (measure(self.folder, f"{name}_map", hours, cells, n) for name in ("empirical", "hybrid"))
        print(f"  empirical: {empirical.result}\n  hybrid: {hybrid.result}")
        for what, cost in hybrid.result.items():
            self.judge(f"hybrid over empirical, {what}", cost / empirical.result[what], at_most=2)
        self.judge("hybrid over empirical, MB of the process", hybrid.megabytes / empirical.megabytes, at_most=2)
        for what, size in {"hours": (hours // 4, cells), "cells": (hours, cells // 4)}.items():
            growth = (
                hybrid.result["seconds to map"] / measure(self.folder, "hybrid_map", *size, n).result["seconds to map"]
            )
            self.judge(f"hybrid with four times the {what}, growth in seconds to map", growth, at_most=4.8)

    def records(self) -> None:
        hours, stations, cells = (96, 20, 200) if self.tiny else (8760, 500, 20_000)
        print(f"`sensorsite learn`: {hours} hours of {stations} stations with 10% gaps, at {cells:,} cells")
        measure(folder := self.folder / "records", "recorded_year", hours, stations, cells)
        command = [sys.executable, "-m", "sensorsite", "learn", "design", "records.csv", "--stations", "stations.csv"]
        cost = timed([*command, "-o", "learned"], folder)
        self.judge("seconds to learn", cost.seconds, at_most=120)
        self.judge("MB to learn", cost.megabytes, at_most=2000)
        before, after = (measure(folder, "map_a_week", taught) for taught in (0, 1))
        print(f"  mapping a week takes {after.seconds:.1f} s and {after.megabytes:,.0f} MB,", end=" ")
        print(f"and took {before.seconds:.1f} s and {before.megabytes:,.0f} MB without the records")

    def variables(self) -> None:
        hours, cells, n = self.size("paper")
        print(f"{hours} hours x {10 * cells:,} cells, {n} sensors: a joint design of 2 variables, and of 8")
        two, eight = (measure(self.folder, "several_variables", hours, 10 * cells, n, k, **ONE_THREAD) for k in (2, 8))
        for what, cost in two.result.items():
            print(f"  {cost:,.1f} and {eight.result[what]:,.1f} {what}")
            self.judge(f"four times the variables, growth in {what}", eight.result[what] / cost, at_most=4.8)

    def inputs(self) -> None:
        hours, n = (48, 4) if self.tiny else (8760, 30)
        print(f"{hours} hours x {n} stations; a vast grid and nested configs under a cap of 1 GB")
        command = [sys.executable, ROOT / "benchmarks" / "inputs.py", hours, n]
        found = timed(command, self.folder / "inputs", OMP_NUM_THREADS="1").result
        self.judge("reconstruct with 5% gaps, time over that without", found["gaps"], at_most=1.5)
        self.judge("slowest refusal, seconds", found["refusal"], at_most=2)
        size = measure(self.folder / "inputs", "long_table", *((48, 20) if self.tiny else (10_000, 500))).result["MB"]
        cost = timed([sys.executable, "-c", "import sensorsite as s; s.open_field('long.csv')"], self.folder / "inputs")
        print(f"  a table of {size:,.0f} MB takes {cost.seconds:.1f} s and {cost.megabytes:,.0f} MB")
        self.judge("5 million rows, the process's memory over the table's size", cost.megabytes / size, at_most=4)

    def release(self, commit: str) -> dict[str, str] | None:
        """Unpack a release and compile its bytecode and ours. Give the environment that runs it, if git has it."""
        archive, tree = (
            subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True),
            self.folder / commit,
        )
        if archive.returncode:
            return None
        tree.with_suffix(".tar").write_bytes(archive.stdout)
        shutil.unpack_archive(tree.with_suffix(".tar"), tree)
        timed([sys.executable, "-m", "compileall", "-q", tree, ROOT / "src", ROOT / "workflow"], self.folder)
        return {"PYTHONPATH": str(tree / "src")}

    def operation(self) -> None:
        hours, cells, n, many = (72, 40, 5, 16) if self.tiny else (8760, 1617, 100, 300)
        print(f"{hours} hours with 10% gaps on {cells:,} cells: {n} stations beside {OPERATION_RELEASE}, and {many}")

        def step(*arguments: Any, **environment: str) -> Cost:
            command = [sys.executable, ROOT / "benchmarks" / "operation.py", *arguments]
            return timed(command, self.folder / "operation", **ONE_THREAD, **environment)

        step("year", hours, cells)
        if release := self.release(OPERATION_RELEASE):
            step("network", n, 0, **release)
            then = step("reconstruct", n, "then", **release).result["seconds"]
            now = min(step("reconstruct", n, "now").result["seconds"] for _ in range(1 if self.tiny else 3))
            print(f"  reconstruct with its checks: {then:.1f} s of CPU at {OPERATION_RELEASE}, {now:.1f} s now")
            self.judge(f"reconstruct, CPU time over that of {OPERATION_RELEASE}", now / then, at_most=0.2)
            moved = 100 * step("change", "then", "now").result["largest"]
            self.judge("largest change of the maps from its design, % of their std", moved, at_most=1)
        else:
            print(f"  the comparison: not run, since it needs the commit {OPERATION_RELEASE}")
        step("network", many, 1 if self.tiny else 4)
        for name in ("reconstruct", "bias"):
            cost = step(name, many)
            print(f"  {name} with {many} stations: {cost.result['seconds']:.1f} s of CPU")
            self.judge(f"{name} with {many} stations, MB", cost.megabytes, at_most=1500)

    def verify(self) -> None:
        hours, cells, n = (48, 600, 8) if self.tiny else (2208, 150_000, 100)
        print(f"`sensorsite verify`: two runs of {hours} hours x {cells:,} cells against {n} stations")
        folder = self.folder / "verify"
        planted = timed([sys.executable, ROOT / "benchmarks" / "two_runs.py", hours, cells, n], folder).result
        command = [sys.executable, "-m", "sensorsite", "verify", "readings.csv", *planted, "-o", "verify.nc"]
        cost = timed(command, folder, **ONE_THREAD)
        found = {row["run"]: float(row["bias"]) for row in read_csv(folder / "verify.runs.csv")}
        for run in planted:
            shutil.rmtree(folder / run)
        print(f"  it takes {cost.seconds:.0f} s")
        self.judge("MB to verify", cost.megabytes, at_most=1000)
        miss = max(abs(found[run] - bias) for run, bias in planted.items())
        self.judge("largest miss of a planted bias, °C", miss, at_most=0.01)

    def england(self) -> None:
        """Run each release from the history, with the same installed libraries."""
        import yaml

        for release, (share, keys) in RELEASES.items():
            if not ENGLAND.exists() or not (environment := self.release(release)):
                print(f"england: not run, since it needs the commit {release} and ../shared beside the checkout")
                continue
            config = yaml.safe_load(ENGLAND.read_text()) | keys
            config["studies"][0]["paths"] = [str(ROOT / path) for path in config["studies"][0]["paths"]]
            # The two take turns and the quickest run of each counts, since other work on a machine only adds time.
            versions = {"then": environment, "now": {}}
            turns = [
                [workflow(self.folder / f"{release}-{name}-{turn}", config, **env) for name, env in versions.items()]
                for turn in range(5)
            ]
            then, now = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
            lines = [len((run.output + run.errors).splitlines()) for run in (then, now)]
            print(f"england: {then.seconds:.1f} s and {lines[0]:,} lines at {release}, {now.seconds:.1f} s now")
            print(f"  each turn: {', '.join(f'{old.seconds:.1f} and {new.seconds:.1f}' for old, new in turns)}")
            self.judge(f"england, time over that of {release}", now.seconds / then.seconds, at_most=share)
            self.judge("england, lines printed", lines[1], at_most=120)

    def whole_workflow(self, hours: int, cells: int, n: int, strategies: list[str]) -> dict[str, Cost]:
        folder = self.folder / f"{hours}x{cells}"
        study = {"name": "synthetic", "paths": ["season.nc"], **measure(folder, "season", hours, cells).result}
        config = {"studies": [study], "strategies": strategies, "sensors": [n], "seeds": 1, "random_seeds": 1}
        # Each job has a process of its own, as on a cluster, so that its peak memory is its own.
        seconds, costs = workflow(folder, config, SENSORSITE_COLD_START="1").seconds, job_costs(folder)
        print(f"{hours} hours x {cells:,} cells, {n} sensors: {len(costs)} jobs in {seconds:.0f} s", flush=True)
        return costs

    def scaling(self) -> None:
        hours, cells, n = self.size("paper")
        strategies = ["mil"] if self.tiny else ["mil", "mil_empirical", "uniform", "lhs", "mes", "imse", "mi"]
        base = self.whole_workflow(hours, cells, n, strategies)
        for what, size in {"hours": (10 * hours, cells), "cells": (hours, 10 * cells)}.items():
            costs = self.whole_workflow(*size, n, strategies)
            for unit in ("seconds", "megabytes"):
                ratio, job = max((getattr(costs[job], unit) / getattr(base[job], unit), job) for job in base)
                self.judge(f"ten times the {what}, worst growth in {unit} ({job})", ratio, at_most=12)

    def big(self, name: str, megabytes: float) -> None:
        costs = self.whole_workflow(*self.size(name), ["mil", "mil_empirical"])
        for job, cost in costs.items():
            print(f"    {job:45} {cost.seconds:7.1f} s {cost.megabytes:7,.0f} MB")
        self.judge(f"{name}, MB of the largest job", max(cost.megabytes for cost in costs.values()), at_most=megabytes)

    def large(self) -> None:
        self.big("large", 4000)
        if not any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))):
            print("  the planner: not run, since it needs Chromium")
            return
        report = self.folder / "{}x{}".format(*self.size("large")) / "results" / "synthetic" / "report.html"
        page = timed([sys.executable, ROOT / "benchmarks" / "planner.py", report], self.folder).result
        print(f"  the planner: {page['median_ms']:.0f} ms a drag as a rule, {page['suggest_seconds']:.1f} s to suggest")
        self.judge("report.html, MB", page["megabytes"], at_most=15)
        self.judge("the planner's slowest answer to a drag, ms", page["slowest_ms"], at_most=200)

    def domain(self) -> None:
        self.big("domain", 16_000)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check that the benchmark runs; judge nothing")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="run these parts alone")
    parser.add_argument("--keep", type=Path, help="work in this new folder and keep it")
    options = parser.parse_args()
    parts = options.only or [part for part in PARTS if not (options.tiny and part in ("england", "scaling", "domain"))]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.keep.resolve() if options.keep else Path(scratch), options.tiny)
        bench.folder.mkdir(parents=True, exist_ok=True)
        for part in parts:
            getattr(bench, part)()
    skipped = [part for part in PARTS if part not in parts]
    ending = f"; not run: {', '.join(skipped)}" if skipped else ""
    print("Tiny sizes: no target judged" if options.tiny else f"Missed: {'; '.join(bench.missed) or 'none'}{ending}")
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
