"""The jobs that choose the network to build, and answer a planner's questions in tables."""

from dataclasses import replace

from sensorsite.core.csv_files import Row, write_csv
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES
from sensorsite.design.removal import rank_removals
from sensorsite.evaluate import planning
from sensorsite.evaluate.against_random import RANDOM, RECOMMENDED, comparison_row, random_rivals
from sensorsite.evaluate.sharing import sharing_costs
from sensorsite.evaluate.what_if import WhatIf
from sensorsite.models.registry import KERNEL_MODEL, planning_model
from sensorsite.network.build import build_network
from sensorsite.network.folder import read_design
from sensorsite.study.stored import Stored
from sensorsite.study.study import Design


def recommend(work: Stored) -> None:
    """Copy the best design to recommended/. A further variable copies its own part of that design."""
    if work.variable.folder:
        return work.save(work.network(work.recommended), work.place())
    study, target = work.study, work.settings.get("target_rmse")
    first, *also = ([read_design(work.of(one).place(d))[0] for d in study.designs] for one in study.variables)
    # The strategy that learns the kernel holds it as a model even where that is not asked for.
    first = [replace(one, expected_rmse={model: one.expected_rmse[model] for model in study.models}) for one in first]
    standing = sum(site["existing"] for site in work.sites(study.designs[0]))
    best, reason = planning.recommend(first, target, also, standing)
    network = replace(work.network(study.designs[best], study.models), record=first[best])
    work.save(network.stating(reason=reason, target_rmse=target), work.place())


def sensors_needed(work: Stored) -> list[Row]:
    study = work.study
    problem, model = work.problem(study.has_covariance, study.sizing_kernel), planning_model(study.models)
    return planning.sensors_needed(problem, model, work.settings["largest"], work.settings.get("target_rmse"))


def against_random(work: Stored) -> list[Row]:
    """Set the recommended network beside random ones: the study's own, or new ones if it has no site to choose."""
    network, weights = work.network(), work.siting.weights
    model, n, test = network.best_model, network.record.n, work.test

    def scored(name: str, design: Design) -> Row:
        record, sites = read_design(work.place(design))
        return comparison_row(name, record, [site["site"] for site in sites], work.scores(design)[model], test, weights)

    if network.places.n_existing == n:
        problem = work.problem(work.study.has_covariance)
        rivals = random_rivals(problem, network, test, work.settings["random_seeds"])
    else:
        drawn = [design for design in work.study.designs if design.n == n and STRATEGIES[design.strategy].is_random]
        first = next((name for name in STRATEGIES if any(design.strategy == name for design in drawn)), None)
        rivals = [scored(RANDOM, design) for design in drawn if design.strategy == first]
    return [row | {"model": model} for row in (scored(RECOMMENDED, work.recommended), *rivals)]


def real_stations(work: Stored) -> list[Row]:
    from sensorsite.data.observations import read_observations
    from sensorsite.operate.verification import against_stations

    observed = read_observations(work.settings["observations"], work.train, work.settings.get("tables"))
    network, learned = work.network(), work.study.has_covariance and work.reality.learned
    return against_stations(network.knowing(learned) if learned else network, observed, work.train, work.test)


def removal(work: Stored) -> list[Row]:
    """Rank the ways to thin the study's existing network if it has one, and else the recommended one."""
    problem = replace(work, device="cpu").problem(work.study.has_covariance)
    places = problem.places
    standing = places.select(places.existing) if "existing" in work.settings else work.network(models=[]).places
    # With every sensor fixed, `mil` only fits the hyperparameters.
    problem = replace(problem, places=replace(standing, n_existing=len(standing)))
    network = build_network(problem, KERNEL_STRATEGY, len(standing), 0, work.settings["models"])
    ranking = rank_removals(problem, network.models[KERNEL_MODEL], network.sensors, work.settings["remove"])  # type: ignore[arg-type]
    return WhatIf(network, work.test, problem.weights).removals(ranking)


def sharing(work: Stored) -> list[Row]:
    each = (replace(work, variable=variable) for variable in work.study.variables)  # one at a time, to spare memory
    return sharing_costs((one.problem(covariance=True), one.network(), one.test) for one in each)


def answer(work: Stored, question: str) -> None:
    """Write a question's table, with the function of its name here, or else with that method of `WhatIf`."""
    if own := {one.__name__: one for one in (against_random, sensors_needed, real_stations, removal, sharing)}.get(
        question
    ):
        rows = own(work)
    else:
        asked = WhatIf(work.network(), work.test, work.siting.weights)
        rows = asked.alternatives(work.siting.places) if question == "alternatives" else getattr(asked, question)()
    write_csv(work.folder / f"tables/{question}.csv", rows)
