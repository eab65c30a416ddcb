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
    return [Design(tree, strategy, n, seed) for seed in seeds or seeds_of(CONFIG, strategy)]


EXPERIMENTS = {
    "sweeps": designs_at(sorted({n for sweep in _settings["sweeps"] for n in sweep})),
    "joint": runs("designs", "mil", _n) + runs("designs", "mil", _n + 1),
    "existing_sensor": runs("designs", "mil", _n) + runs("experiments/central_sensor", "mil", _n),
    "deep_kernel": runs("experiments/kernel_matern32", "mil", _n) + runs("experiments/kernel_deep", "mil", _n),
    "simulator_error": [design for strategy in ("mil", "uniform", "lhs") for design in runs(CLEAN, strategy, _n)]
    + [
        design
        for tree, variant in VARIANTS.items()
        if "variance" in variant
        for design in runs(tree, "mil", _n, range(_errors["replications"]))
    ],
}
CHOSEN_EXPERIMENTS = [name for name in EXPERIMENTS if {name, "all"} & set(CONFIG["experiments"])]


def models_of(wildcards):
    """The experiments' own variants are scored as in the paper, under its model alone."""
    return MODELS if wildcards.tree == "designs" else [KERNEL_MODEL]


class DesignKind(NamedTuple):
    """A rule for designs. `engine` is jax, bayesnewton or None; `trees` and `strategies` are patterns."""

    name: str
    engine: str | None
    trees: str
    strategies: str
    files: dict


def engine_of(strategy):
    return "bayesnewton" if uses_bayesnewton(strategy) else "jax" if STRATEGIES[strategy].uses_jax else None


def design_kinds():
    """Where `models` lacks the kernel's, the strategy that learns it has a file more than the others, and a rule too."""
    names, folder = {
        "jax": "design",
        None: "design_without_jax",
        "bayesnewton": "design_bayesnewton",
    }, f"{STUDY}/{DESIGN}"
    for engine, name in names.items():
        own = [strategy for strategy in STRATEGIES if engine_of(strategy) == engine]
        learner = KERNEL_STRATEGY if KERNEL_STRATEGY in own else None
        apart = [strategy for strategy in own if strategy != learner] if learner and KERNEL_MODEL not in MODELS else []
        yield DesignKind(
            name, engine, "designs", any_of(s for s in own if s not in apart), design_files(folder, MODELS, learner)
        )
        if apart:
            yield DesignKind(f"{name}_baseline", engine, "designs", any_of(apart), design_files(folder))
        yield DesignKind(
            f"{name}_variant", engine, "experiments/[^/]+", any_of(own), design_files(folder, [KERNEL_MODEL])
        )


def python_of(engine):
    return "SENSORSITE_BAYESNEWTON_PYTHON" if engine == "bayesnewton" else "SENSORSITE_PYTHON"


def design_covariance(wildcards):
    return covariance_for(bases_needed(wildcards.strategy, models_of(wildcards)), wildcards.study)


def design_reference(wildcards):
    """The `mil` design whose hyperparameters this one takes: seed 0 at the same n, on clean data."""
    if "variance" in VARIANTS[wildcards.tree]:
        return kernel_for([Basis.KERNEL], wildcards.n, CLEAN, wildcards.study)
    bases = bases_needed(wildcards.strategy, models_of(wildcards))
    return kernel_for(bases, wildcards.n, wildcards.tree, wildcards.study)


def design_further(wildcards):
    """The simulator's error of each further variable, with its covariance beside it, for a strategy that is joint."""
    joint = STRATEGIES[wildcards.strategy].joint and wildcards.tree == "designs"
    return of_further(wildcards.study, "models/simulator_error.npz") if joint else []


def design_settings(wildcards):
    options = pick(CONFIG, *FIT_KEYS) if STRATEGIES[wildcards.strategy].uses_jax else {}
    keys = ("importance", "sensor_noise") if design_further(wildcards) else ()
    also = [[folder, pick(one, *keys)] for folder, one in further_of(STUDIES[wildcards.study]).items()]
    return as_json(
        pick(STUDIES[wildcards.study], "train"),
        {"also": also} if also and wildcards.tree == "designs" else {},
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
    designs = EXPERIMENTS[wildcards.experiment] if "experiment" in wildcards.keys() else DESIGNS
    models = MODELS if designs is DESIGNS else [KERNEL_MODEL, *MODELS]
    trees = {design.tree for design in designs} - {"designs"}
    return as_json(
        {"also": further(wildcards.study)} if designs is DESIGNS and further(wildcards.study) else {},
        study=STUDIES[wildcards.study]["name"],
        models=models,
        variants={tree: VARIANTS[tree] for tree in trees},
    )
