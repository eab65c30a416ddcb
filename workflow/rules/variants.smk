# The paper's experiments as variants of the design job, and what a design job needs in each variant.

from itertools import product

_settings = CONFIG["experiment_settings"]
_n, _errors = _settings["sensors"], _settings["simulator_error"]
CLEAN = "experiments/clean"

# What each tree changes in the design problem (sensorsite.design.variants).
VARIANTS = {
    "designs": {},
    "experiments/central_sensor": {"central_sensor": True},
    "experiments/kernel_matern32": {"spatial_kernel": "matern32"},
    "experiments/kernel_deep": {"spatial_kernel": "deep"},
    CLEAN: {"days": _errors["days"]},
} | {
    f"experiments/error_space{space:g}_time{hours:g}_variance{variance:g}": {
        "days": _errors["days"],
        "space": space,
        "time": hours,
        "variance": variance,
    }
    for space, hours, variance in product(_errors["space"], _errors["time"], _errors["variances"])
}


def runs(tree, strategy, n, seeds=None):
    return [Cell(tree, strategy, n, seed) for seed in seeds or seeds_of(CONFIG, strategy)]


EXPERIMENTS = {
    "sweeps": cells_at(sorted({n for sweep in _settings["sweeps"] for n in sweep})),
    "joint": runs("designs", "mil", _n) + runs("designs", "mil", _n + 1),
    "existing_sensor": runs("designs", "mil", _n) + runs("experiments/central_sensor", "mil", _n),
    "deep_kernel": runs("experiments/kernel_matern32", "mil", _n) + runs("experiments/kernel_deep", "mil", _n),
    "simulator_error": [cell for strategy in ("mil", "uniform", "lhs") for cell in runs(CLEAN, strategy, _n)]
    + [
        cell
        for tree, variant in VARIANTS.items()
        if "variance" in variant
        for cell in runs(tree, "mil", _n, range(_errors["replications"]))
    ],
}
CHOSEN_EXPERIMENTS = [name for name in EXPERIMENTS if {name, "all"} & set(CONFIG["experiments"])]


def models_of(wildcards):
    return MODELS if wildcards.tree == "designs" else ["paper"]


def design_covariance(wildcards):
    needed = covariance_for(*models_of(wildcards), STRATEGIES[wildcards.strategy].needs)
    return [path.format(study=wildcards.study) for path in needed]


def design_reference(wildcards):
    """The `mil` design whose hyperparameters this one takes: seed 0 at the same n, on clean data."""
    if "variance" in VARIANTS[wildcards.tree]:
        return [Cell(CLEAN, "mil", wildcards.n, 0).design(wildcards.study)]
    needed = "paper" in (*models_of(wildcards), STRATEGIES[wildcards.strategy].needs) and wildcards.strategy != "mil"
    return [Cell(wildcards.tree, "mil", wildcards.n, 0).design(wildcards.study)] if needed else []


def design_settings(wildcards):
    options = pick(CONFIG, *FIT_KEYS) if STRATEGIES[wildcards.strategy].uses_jax else {}
    return as_json(
        pick(STUDIES[wildcards.study], "train"),
        options=options | ({"engine": "bayesnewton"} if uses_bayesnewton(wildcards.strategy) else {}),
        models=models_of(wildcards),
        variant=VARIANTS[wildcards.tree],
    )


def evaluation_settings(wildcards):
    """As in the paper's Appendix E, designs under simulator error are scored on the clean days they were made for."""
    study, variant = STUDIES[wildcards.study], VARIANTS[wildcards.tree]
    period = study["train" if "days" in variant else "test"]
    return as_json(pick(study, "extreme_error"), pick(variant, "days"), period=period)


def metrics_settings(wildcards):
    cells = EXPERIMENTS[wildcards.experiment] if "experiment" in wildcards.keys() else CELLS
    models = MODELS if cells is CELLS else ["paper", *MODELS]
    trees = {cell.tree for cell in cells} - {"designs"}
    return as_json(
        study=STUDIES[wildcards.study]["name"], models=models, variants={tree: VARIANTS[tree] for tree in trees}
    )
