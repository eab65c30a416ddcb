# Each stage's record of what it was made from (sensorsite.cli.origin).

from functools import cache

from sensorsite.cli import origin as origins

MARKERS = f".snakemake/sensorsite/origin/{placed('results')}"


def shown_config(study):
    """The config of one study alone. A report gets forwarded, so addresses and any secret in them stay out."""
    study = pick(study, "name") | {key: value for key, value in study.items() if key != "among"}
    if "download" in study:
        study["download"] = study["download"] | {"url": re.sub(r"(?<=//)[^/]*@|\?.*", "", study["download"]["url"])}
    hidden = ("studies", "dask_scheduler", *([] if CHOSEN_EXPERIMENTS else ["experiment_settings"]))
    shown = {key: value for key, value in CONFIG.items() if key not in hidden}
    return {"studies": [study]} | shown | {"models": MODELS}


@cache
def records_of(name):
    study, files, shown = STUDIES[name], FILES[name], shown_config(STUDIES[name])
    compared = pick(CONFIG, "strategies", "sensors", "seeds", "random_seeds")
    made = {"made": made_source(study)} if made_source(study) else {}
    stages = {
        "field": (pick(study, *SOURCE_KEYS) | made, files["source"]),
        "train": (pick(study, "train"),),
        "test": (pick(study, "test"),),
        "siting": (pick(study, *SITING_KEYS), files["siting"]),
        "covariance": ({},),
        "reality": (pick(study, *REALITY_KEYS), files["observations"]),
        "kernel": (pick(CONFIG, *FIT_KEYS, "engine"),),
        "designs": ({"models": MODELS} | ({"also": further(name)} if further(name) else {}),),
        "joint": ({"importances": [one["importance"] for one in further_of(study).values()]},),
        "variants": (pick(CONFIG["experiment_settings"]["simulator_error"], "days"),),
        "scores": (pick(study, "extreme_error"),),
        "comparison": (compared | pick(study, "name"),),
        "experiments": (pick(CONFIG, "experiment_settings"),),
        "plan": (pick(study, "target_rmse") | {"largest": CONFIG["sensors"][-1], "models": MODELS},),
        "planner": (pick(study, "name"),),
        "removal": (pick(study, "remove") | pick(CONFIG, *FIT_KEYS) | {"models": MODELS},),
        "report": (shown["studies"][0] | {key: value for key, value in shown.items() if key != "studies"},),
    }
    return {stage: origins.record_of(stage, *parts) for stage, parts in stages.items()}


def origin_of(*stages, study="{study}"):
    return [f"results/{study}/origin/{stage}.json" for stage in stages]


def design_origin(wildcards):
    """The records of all that a design rests on."""
    stages = ["field", "siting", "designs", *(["covariance", "reality"] if design_covariance(wildcards) else [])]
    stages += ["kernel"] if STRATEGIES[wildcards.strategy].uses_jax or design_reference(wildcards) else []
    stages += ["joint"] if design_further(wildcards) else []
    return origin_of(*stages, *(["variants"] if "days" in VARIANTS[wildcards.tree] else []), study=wildcards.study)


def field_is_current(name):
    record = Path(placed(origin_of("field", study=name)[0]))
    return (
        origins.read_record(record) == records_of(name)["field"] and record.parents[1].joinpath("field.zarr").exists()
    )


if workflow.is_main_process:
    try:
        for _name, _study in STUDIES.items():
            for _why in origins.compare(Path(placed(f"results/{_name}")), Path(MARKERS, _name), records_of(_name)):
                print(f"sensorsite: study {_study['name']}: {_why}", file=sys.stderr)
    except SensorsiteError as error:
        sys.exit(f"sensorsite: error: {error}")
