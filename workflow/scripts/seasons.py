"""The jobs that judge an earlier season's network, and that compare a study's seasons."""

from dataclasses import replace

from figures import basemap_of, save

from sensorsite.core.csv_files import Row, write_csv
from sensorsite.core.notes import Notes
from sensorsite.design.problem import Problem
from sensorsite.design.registry import STRATEGIES
from sensorsite.models.registry import KERNEL_MODEL, Basis, planning_model
from sensorsite.network.fitted import Network
from sensorsite.network.folder import read_whole_network, save_network
from sensorsite.plots.seasons import option_maps, season_places, season_values
from sensorsite.report.seasons import option_in_words
from sensorsite.seasons.carried import Carried
from sensorsite.seasons.held_out import held_out_errors
from sensorsite.seasons.ranges import parts_of
from sensorsite.seasons.refit import refit, with_records
from sensorsite.seasons.site_values import SiteValues
from sensorsite.seasons.verdict import NEW, REFITTED, STANDS, Review
from sensorsite.study.outputs import PREVIOUS_FOLDERS
from sensorsite.study.stored import Stored


def _write(work: Stored, name: str, rows: list[Row]) -> None:
    stamp = {"units": work.labels.units, "synthetic": work.labels.synthetic}
    write_csv(work.folder / f"tables/{name}.csv", [row | stamp for row in rows])


def _refitting(work: Stored, source: str, earlier: Network | None, notes: Notes) -> Problem:
    """Give a variable's problem with the recommended design's kernel, and the records of its `earlier` network."""
    problem = replace(work.problem(covariance=True), kernel=work.network().models.get(KERNEL_MODEL))  # type: ignore[arg-type]
    return with_records(problem, Carried.to(work.train, source, earlier), work.settings, notes) if earlier else problem


def _save_designs(work: Stored, review: Review, whole: Network, notes: Notes) -> None:
    """Fit all the study's variables at the earlier sites, and at the advised ones."""
    study, source, further = work.study, review.earlier.source, [work.of(one) for one in work.study.further]
    own = {one.record.variable.casefold(): one for one in (whole, *whole.also.values())}
    own.pop(review.earlier.network.record.variable.casefold())
    problem = _refitting(work, source, review.earlier.network, notes)
    problems = [_refitting(one, source, own.pop(one.header.variable.casefold(), None), notes) for one in further]
    for name in own:
        notes.add(f"{source}: also maps {name}, which is refitted only if this study lists it under `also`.")

    def fitted(option: str) -> Network:
        places, also = review.options[option], {}
        for one, its, importance in zip(further, problems, work.settings["importances"], strict=True):
            network = refit(its, places.rated(one.settings["sensor_noise"]), study.models)
            also[network.record.variable] = network.stating(importance=importance)
        first = refit(problem, places, study.models)
        origin = work.origin_of("field", "siting", "covariance", "reality", "previous")
        return replace(first, also=also).stating(also=work.settings.get("also", []), origin=origin)

    refitted = fitted(REFITTED)
    advised = refitted if review.choice in (STANDS, REFITTED) else fitted(review.choice)
    for network, folder in zip((refitted, advised), PREVIOUS_FOLDERS, strict=True):
        save_network(network, work.folder / folder)


def previous(work: Stored) -> None:
    source, notes, new = work.settings["previous"], Notes(), work.network()
    whole = read_whole_network(source)
    earlier = Carried.to(work.train, source, whole)
    earlier.warn(work.test, notes)
    follows = STRATEGIES[new.record.strategy].needs is Basis.COVARIANCE and not work.study.further
    review = Review(earlier, work.problem(covariance=True), new, follows)
    _save_designs(work, review, whole, notes)
    rows, sites = review.rows(work.test), review.site_rows()
    _write(work, "previous", [row | {"note": " ".join(notes) * (row["option"] == STANDS)} for row in rows])
    _write(work, "previous_sites", sites)
    titles = {NEW: "The new design", review.choice: f"Advised: {option_in_words(review.choice).lower()}"}
    shown = {titles[name]: [row for row in sites if row["option"] == name] for name in (review.choice, NEW)}
    save(work, [("previous", option_maps(basemap_of(work), shown))])


def _scores_by_season(work: Stored, problem: Problem, network: Network) -> list[Row]:
    """Score the recommended network on held-out runs of the training period, and every design on the test period."""
    settings, rows, weighted = work.settings, [], problem.weights is not None
    if work.study.has_covariance:
        design = work.recommended._asdict() | {"model": planning_model(work.study.models)}
        errors = held_out_errors(problem, lambda _: {"": network.sensors})[""]
        for season, part, chosen in parts_of(settings["train"], errors.times, network.cells):
            error = errors.select(chosen).rmse
            scores = {"rmse": None if weighted else error, "weighted_rmse": error if weighted else None}
            rows.append({"period": "train", "season": season, "part": part, **design, **scores})
    parts = list(parts_of(settings["test"], work.test_times, network.cells))
    rows += [
        {"period": "test", "season": season, "part": part, **design._asdict(), "model": model, **scores.during(chosen)}
        for design in work.study.designs
        for model, scores in work.scores(design).items()
        for season, part, chosen in parts
        if model in work.study.models
    ]
    return [{key: value for key, value in row.items() if key != "tree"} for row in rows]


def seasons(work: Stored) -> None:
    problem, network = work.problem(work.study.has_covariance).with_covariance(), work.network()
    _write(work, "seasons", _scores_by_season(work, problem, network))
    periods = {"train": work.settings["train"], "test": work.settings["test"]}
    found = SiteValues(problem, problem.places.index_of(network.places), work.test, periods)
    _write(work, "site_values", found.site_rows())
    _write(work, "season_places", places := found.place_rows())
    sites = work.rows("tables/site_values.csv")
    figures = {"site_values": season_values(sites, work.labels)}
    save(work, (figures | {"season_places": season_places(basemap_of(work), places, sites)}).items())
