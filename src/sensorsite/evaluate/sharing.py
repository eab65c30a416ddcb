"""What it costs each variable to share one network with the others."""

from collections.abc import Iterable
from dataclasses import replace

from sensorsite.core.arrays import Ints
from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.strategies import mil_empirical
from sensorsite.models.interface import rmse
from sensorsite.models.registry import KERNEL_MODEL
from sensorsite.network.build import equip
from sensorsite.network.fitted import Network


def _row(problem: Problem, shared: Network, test: Field, own: Ints, first_only: Ints) -> Row:
    model, record = shared.best_model, shared.record
    problem = replace(problem, kernel=shared.models.get(KERNEL_MODEL))  # type: ignore[arg-type]
    alone, first = (equip(problem, Placement(chosen), [model]) for chosen in (own, first_only))
    found = [
        rmse(network.map_of(test, model, noisy=True), test.values, weights=problem.weights)
        for network in (shared, alone, first)
    ]
    return {
        **{key: getattr(record, key) for key in ("variable", "units", "n")},
        "importance": record.relative_importance,
        "model": model,
        **dict(zip(("rmse", "own_rmse", "first_only_rmse"), found, strict=True)),
        "expected_rmse": record.expected_rmse[model],
        "expected_own_rmse": alone.record.expected_rmse[model],
        "real_rmse": shared.expected_real_rmse and shared.expected_real_rmse.best,
        "synthetic": record.synthetic,
    }


def sharing_costs(variables: Iterable[tuple[Problem, Network, Field]]) -> list[Row]:
    """A row for each variable, from its problem, its part of the shared network and its test field.

    Its test RMSE is set beside those of two `mil_empirical` networks of that size: one for it alone, and one for the
    first variable alone. All three map with one model. The variables are taken one at a time, the first one first.
    """
    rows, networks = [], []
    for problem, shared, test in variables:
        problem = problem.with_covariance()
        networks.append(mil_empirical.place(problem, shared.record.n, 0).chosen)
        rows.append(_row(problem, shared, test, networks[-1], networks[0]))
    return rows
