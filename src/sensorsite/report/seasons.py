"""What the report and the terminal say of an earlier network, and of a study's several seasons."""

from collections.abc import Sequence
from typing import cast

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted, some
from sensorsite.evaluate.differences import too_short
from sensorsite.evaluate.summary import grouped
from sensorsite.network.record import DesignRecord
from sensorsite.plots.words import MISSING, StudyLabels, listed, number, percent
from sensorsite.report.differences import interval_columns
from sensorsite.report.headline import Answer
from sensorsite.report.sites import place_columns
from sensorsite.report.text_table import TextTable, table_of
from sensorsite.seasons.ranges import ALL, DAY, NIGHT
from sensorsite.seasons.site_values import GOOD
from sensorsite.seasons.verdict import ADD, MOVE, NEW, REFITTED, STANDS, WORTH

RULE = (
    "The choice rests on the training period alone, where each run of days was mapped by sites and models that had "
    f"not seen it. More work is advised only where it lowers that error by {WORTH:.0%} and by more than chance, or by "
    f"{2 * WORTH:.0%}. Each new site must earn its place, and more sensors are advised only up to the size that "
    "this study recommends."
)


def option_in_words(option: str) -> str:
    kind, _, count = option.partition(" ")
    if kind in (MOVE, ADD):
        return f"{kind.capitalize()} {counted(int(count), 'sensor')}"
    return {STANDS: "Keep it as it stands", REFITTED: "Keep the sites, and refit the map", NEW: "Take the new design"}[
        kind
    ]


def verdict(rows: Sequence[Row], labels: StudyLabels) -> Answer:
    """Sum up tables/previous.csv: the choice, and what the test period makes of it."""
    options, chosen = {row["option"]: row for row in rows}, next(row for row in rows if row["chosen"])
    old, new = options[STANDS], options[NEW]
    error = {name: labels.amount(number(row["test_rmse"], 2)) for name, row in options.items()}
    rivals = {STANDS: "as it stands", REFITTED: "with its map refitted", NEW: "from the new design"}
    others = listed([f"{error[name]} {words}" for name, words in rivals.items() if name != chosen["option"]])
    kept = f"{new['kept']} of the {counted(old['n'], 'earlier site')}"
    below = f"The new design has {counted(new['n'], 'sensor')}, and keeps {kept}."
    better = [row for row in rows if row["told_apart"] and row["n"] <= max(chosen["n"], new["n"])]
    best = min(better, key=lambda row: row["test_rmse"], default=chosen)
    if best["test_rmse"] < (1 - WORTH) * chosen["test_rmse"]:
        below += f" The test period would have favoured “{option_in_words(best['option'])}” ({error[best['option']]})."
    return Answer(
        option_in_words(chosen["option"]),
        f"The typical error on the test period is then {error[chosen['option']]}, against {others}",
        f"{below} {too_short(chosen['days'])}".rstrip(),
    )


def verdict_text(rows: Sequence[Row], labels: StudyLabels) -> str:
    answer = verdict(rows, labels)
    return f"Does the earlier network still hold? {answer.figure}. {answer.meaning}. {answer.below}"


def options_table(rows: Sequence[Row], labels: StudyLabels) -> TextTable:
    columns = {
        "Option": ("l", [option_in_words(row["option"]) + " (advised)" * row["chosen"] for row in rows]),
        "Sensors": ("r", [str(row["n"]) for row in rows]),
        "New sites": ("r", [str(row["n"] - row["kept"]) for row in rows]),
        labels.label("Training RMSE"): ("r", [number(row["training_rmse"]) for row in rows]),
        labels.label("Test RMSE"): ("r", [number(row["test_rmse"]) for row in rows]),
    }
    return table_of(
        "Options for the earlier network", columns | interval_columns(rows, labels, "Difference from the advised")
    )


def changes_table(rows: Sequence[Row]) -> TextTable:
    """List the sites that change, from tables/previous_sites.csv."""
    rows = [row for row in rows if row["change"] != "keep"]
    columns = {
        "Option": ("l", [option_in_words(row["option"]) for row in rows]),
        "Change": ("l", [row["change"] for row in rows]),
        "Site": ("r", [str(row["site"]) for row in rows]),
    }
    return table_of("The sites that each option changes", columns | place_columns(rows))


def _by_season(rows: Sequence[Row], record: DesignRecord) -> dict[tuple[str, str], dict[str, Row]]:
    """Give the recommended network's rows of tables/seasons.csv, by period and season and then by part."""
    own = (row for row in rows if all(row[key] == getattr(record, key) for key in ("strategy", "n", "seed")))
    best = (row for row in own if row["period"] == "train" or row["model"] == record.best_model)
    return {key: {row["part"]: row for row in group} for key, group in grouped(best, "period", "season").items()}


def _rmse(row: Row) -> float | None:
    return cast(float | None, row["rmse"] if row["weighted_rmse"] is None else row["weighted_rmse"])


def scores_table(rows: Sequence[Row], record: DesignRecord, labels: StudyLabels) -> TextTable:
    seasons = _by_season(rows, record)

    def cells(part: str) -> list[str]:
        return [number(_rmse(parts[part])) if part in parts else "" for parts in seasons.values()]

    columns = {
        "Season": ("l", [season for _, season in seasons]),
        "Period": ("l", ["training, held out in turn" if period == "train" else period for period, _ in seasons]),
        labels.label("RMSE"): ("r", cells(ALL)),
        "By day": ("r", cells(DAY)),
        "By night": ("r", cells(NIGHT)),
        "Inside the 90% interval": ("r", [percent(one[ALL]["coverage_90"]).strip(MISSING) for one in seasons.values()]),
    }
    return table_of("The recommended network in each season", columns)


def scores_sentence(rows: Sequence[Row], record: DesignRecord, labels: StudyLabels) -> str:
    errors = sorted((error, key[1]) for key, parts in _by_season(rows, record).items() if (error := _rmse(parts[ALL])))
    ends = [f"{labels.amount(number(error, 2))} ({season})" for error, season in errors[:1] + errors[1:][-1:]]
    return f"The recommended network's typical error runs from {' to '.join(ends)}." * (len(ends) > 1)


def values_table(rows: Sequence[Row]) -> TextTable:
    """Give each site's least and greatest value, from tables/site_values.csv."""
    sites = [sorted(own, key=lambda row: row["value"] or 0) for own in grouped(rows, "site").values()]
    sites.sort(key=lambda own: -(own[-1]["value"] or 0))
    shares = [min(row["share_of_best"] for row in own) for own in sites]
    columns = {
        "Site": ("r", [str(own[0]["site"]) for own in sites]),
        "Name": ("l", [own[0]["name"] for own in sites]),
        "Least value": ("r", [percent(own[0]["value"]) for own in sites]),
        "Greatest value": ("r", [percent(own[-1]["value"]) for own in sites]),
        "Greatest in": ("l", [own[-1]["season"] for own in sites]),
        "Least share of the best place's gain": ("r", [f"{share:.0%}" for share in shares]),
        "Good in all": ("l", ["yes" if share >= GOOD else "no" for share in shares]),
    }
    return table_of("Each site's value", columns)


def values_sentence(rows: Sequence[Row], places: Sequence[Row]) -> str:
    sites, good = grouped(rows, "site").values(), sum(row["good_in_all"] for row in places)
    weak = [
        own[0]["name"] or f"site {own[0]['site']}" for own in sites if min(row["share_of_best"] for row in own) < GOOD
    ]
    return (
        "A site's value is how much the map's error would rise without it. A place is good if a sensor there gains at "
        f"least {GOOD:.0%} of what the best place for that sensor would. In all seasons that holds for "
        f"{len(sites) - len(weak)} of the {counted(len(sites), 'site')}{f' (not for {some(weak)})' * bool(weak)}, and "
        f"for {good:,} of the {counted(len(places), 'possible place')}."
    )
