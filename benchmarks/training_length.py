"""How the map and its forecast depend on the length of the training period. No test period is scored.

python benchmarks/training_length.py [--shared FOLDER] [--only STUDY...]

The last days of each training period are held out, and 10 sensors are designed on ever more of the days before them.
The same is done with time running the other way, and the two results are averaged.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import pandas as pd
from reporting import table
from studies import parser_with_shared, periods

from sensorsite import Field, design_network, evaluate_network
from sensorsite.core.csv_files import Row

STUDIES = ("england", "molene", "demo")
HELD_DAYS, SENSORS = 4, 10
DAYS = (1, 2, 4, 7, 12, 16, 26)


def trials(train: Field) -> Iterator[Row]:
    days = (train.hours - train.hours[0]) // 24
    for length, day in product(DAYS, (days, days[-1] - days)):
        if HELD_DAYS + length <= days[-1] + 1:
            parts = day < HELD_DAYS, (day >= HELD_DAYS) & (day < HELD_DAYS + length)
            held, fitted = (replace(train, values=train.values[part], times=train.times[part]) for part in parts)
            network = design_network(fitted, SENSORS, models=["empirical"])
            scores = evaluate_network(network, held)["empirical"]
            ratio = scores.rmse / network.info["expected_rmse"]["empirical"]
            yield {"days": length, "RMSE": scores.rmse, "over the forecast": ratio, "90% cover": scores.coverage_90}


def main() -> None:
    parser = parser_with_shared(__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in arguments.only:
        print(name + " (synthetic)" * (name == "demo"), end="\n\n")
        rows = pd.DataFrame(trials(periods(name, arguments.shared)[0]))
        table(rows.groupby("days").mean().reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
