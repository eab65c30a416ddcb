"""The jobs from the files to the scores. Each runs a stage on the `work` of a study's variable, and stores the result.

A job's other arguments are its rule's wildcards.
"""

from pathlib import Path

from sensorsite.core.csv_files import Row, write_csv
from sensorsite.core.files import save_arrays
from sensorsite.design.feasibility import feasible_network
from sensorsite.design.variants import first_days
from sensorsite.evaluate.differences import DIFFERENCE_COLUMNS, Errors, strategy_differences
from sensorsite.evaluate.metrics import METRICS, save_scores, score_network
from sensorsite.models.registry import KERNEL_MODEL
from sensorsite.network.folder import read_design, save_covariance, save_learned
from sensorsite.study.origin import wanted_record
from sensorsite.study.outputs import COVARIANCE, RECORDS, SIMULATOR_ERROR, scores_file
from sensorsite.study.stored import ERROR_FORMAT, Stored
from sensorsite.study.study import OWN, Design


def origin(work: Stored, stage: str) -> None:
    wanted_record(work.study, work.variable, stage).write(work.home / "origin" / f"{stage}.json")


def demo(size: str, seed: str, output: str) -> None:
    from sensorsite.data.demo import write_demo

    write_demo(output, seed=int(seed), size=size)


def download(url: str, blob: str, output: str) -> None:
    from sensorsite.data.files.download import download

    download(url, blob, Path(output))


def preprocess(work: Stored) -> None:
    made = work.results.parent / work.settings["made"] if "made" in work.settings else None
    first = work.first.header if work.variable.folder else None
    work.run("field", made, work.store, first, bool(work.study.further), work.scheduler)


def check(work: Stored, check: str) -> None:
    """Check that the field covers `train` or `test`, or that a network of a size such as `n6` is possible."""
    if check.startswith("n"):
        feasible_network(work.siting.places, int(check[1:]))
    else:
        work.run(check, work.header.times, check, dict(work.settings)[check], str(work.store))


def siting(work: Stored) -> None:
    work.siting.save(work.home / "siting.npz")


def covariance(work: Stored) -> None:
    save_covariance(work.covariance, work.home / COVARIANCE)


def learn_simulator_error(work: Stored) -> None:
    reality = work.reality
    save_learned(reality.learned, work.home / RECORDS)
    save_arrays(work.home / SIMULATOR_ERROR, *ERROR_FORMAT, reality.error.to_arrays())


def design(work: Stored, **parts: str) -> None:
    folder = work.home / Design.of(parts).folder
    work.save(work.make_design(Design.of(parts), checkpoint=folder / ".checkpoint.npz"), folder)
    for spent in folder.glob("*.checkpoint*"):
        spent.unlink()


def design_further(work: Stored, **parts: str) -> None:
    work.save(work.make_further(work.first.network(Design.of(parts), [])), work.place(Design.of(parts)))


def evaluate(work: Stored, **parts: str) -> None:
    """Score a design. As in the paper's Appendix E, one made under simulator error is scored on its own clean days."""
    design = Design.of(parts)
    days = work.study.variants[design.tree].get("days")
    test, extreme = first_days(work.train, days) if days else work.test, work.settings["extreme_error"]
    scores = score_network(work.network(design), test, weights=work.siting.weights, extreme_error=extreme)
    save_scores(scores, work.folder / scores_file(design, work.variable))


def differences(work: Stored) -> None:
    errors, times = dict[tuple[str, int], dict[str, list[Errors]]](), work.test_times
    for design in work.study.designs:
        scores = work.scores(design)
        for model in work.study.models:
            errors.setdefault((model, design.n), {}).setdefault(design.strategy, []).append(scores[model].errors(times))
    stamp = {"units": work.header.units, "synthetic": work.header.synthetic}
    rows = [row | stamp for row in strategy_differences(errors)]
    write_csv(work.folder / "tables/differences.csv", rows, [*DIFFERENCE_COLUMNS, *stamp])


def _rows(work: Stored, design: Design, models: list[str], *, named: bool) -> list[Row]:
    record, variant = read_design(work.place(design))[0], work.study.variants[design.tree]
    return [
        {"study": work.study.name, "strategy": design.strategy, "n": design.n, "seed": design.seed}
        | ({"variable": record.variable} if named else {})
        | {"model": model, **{name: getattr(score, name) for name in (*METRICS, "weighted_rmse")}}
        | {"expected_rmse": record.expected_rmse[model], "converged": record.notes.get("converged")}
        | {"device": record.device, "units": record.units, "synthetic": record.synthetic}
        | ({} if design.tree == OWN else {"variant": design.tree.removeprefix("experiments/"), **variant})
        for model, score in work.scores(design).items()
        if model in models
    ]


def metrics(work: Stored, experiment: str) -> None:
    """Gather the scores of the study's designs for all its variables, or those of an `experiment` for the first."""
    study, works = work.study, [work] if experiment else [work.of(variable) for variable in work.study.variables]
    designs = study.trials[experiment] if experiment else study.designs
    models = [KERNEL_MODEL, *study.models] if experiment else study.models
    rows = [row for design in designs for one in works for row in _rows(one, design, models, named=len(works) > 1)]
    write_csv(work.folder / (f"tables/experiment_{experiment}.csv" if experiment else "metrics.csv"), rows)
