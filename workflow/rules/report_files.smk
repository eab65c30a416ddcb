# Which figures and tables there are, and what the jobs that make them are given.

RECOMMENDED = design_files(f"{STUDY}/recommended")
COMPARED = {"models": MODELS, **pick(CONFIG, "sensors", "strategies")}
SWEEPS = CONFIG["experiment_settings"]["sweeps"]

# Each figure's category in `snakemake --report`. Its caption is report/<name>.rst, less any number at the end.
MAIN_FIGURES = {
    "network": "1. Recommended network",
    "comparison": "2. Comparison",
    **dict.fromkeys(["rmse_map", "time_series", "calibration", "extreme_errors", "laplacian"], "4. Errors in detail"),
    **({"starts": "4. Errors in detail"} if "mil" in CONFIG["strategies"] else {}),
}
PLANNING_FIGURES = dict.fromkeys(["sensors_needed", "wrong_simulator"], "3. Planning")
ZONE_FIGURES = dict.fromkeys(["zones", "next_sensor"], "3. Planning")
ZONE_FILES = {name: f"{STUDY}/maps/{name}.geojson" for name in ZONE_FIGURES}
PLANNER_DATA = f"{STUDY}/models/planner.json"
EXPERIMENT_FIGURES = {
    "sweeps": [f"sweep_{number + 1}" for number in range(len(SWEEPS))],
    "joint": ["joint"],
    "existing_sensor": ["existing_sensor"],
    "deep_kernel": ["deep_kernel_sites", "deep_kernel_maps"],
    "simulator_error": ["simulator_error", "simulator_error_sites"],
}
CHOSEN_FIGURES = {name: EXPERIMENT_FIGURES[name] for name in CHOSEN_EXPERIMENTS}
FIGURES = [
    *MAIN_FIGURES,
    *PLANNING_FIGURES,
    *ZONE_FIGURES,
    *(name for names in CHOSEN_FIGURES.values() for name in names),
]


def captioned(name, caption, category):
    """A study's file that `snakemake --report` shows."""
    labels = {"result": Path(name).stem.replace("_", " ")}
    source = f"../report/{re.sub(r'_[0-9]+$', '', caption)}.rst"
    return report(f"{STUDY}/{name}", caption=source, category=category, subcategory="{study}", labels=labels)


def figure_outputs(categories):
    return {
        "png": [captioned(f"figures/{name}.png", name, category) for name, category in categories.items()],
        "pdf": [f"{STUDY}/figures/{name}.pdf" for name in categories],
    }


def experiment_outputs(name):
    tables = {suffix: f"{STUDY}/tables/experiment_{name}.{suffix}" for suffix in ("md", "tex")}
    return figure_outputs(dict.fromkeys(EXPERIMENT_FIGURES[name], "5. Experiments")) | tables


def experiment_settings(name):
    sweeps = {"experiment_settings": {"sweeps": SWEEPS}, **pick(COMPARED, "models", "strategies")}
    return study_settings("name", "extreme_error", **(sweeps if name == "sweeps" else {}))


def figures_of_all_studies(names):
    return [path for name in names for suffix in ("png", "pdf") for path in per_study(f"figures/{name}.{suffix}")]


def report_figures(wildcards):
    return [f"results/{wildcards.study}/figures/{name}.png" for name in FIGURES]


def sharing_table(wildcards):
    return [f"results/{wildcards.study}/tables/sharing.csv"] if further(wildcards.study) else []


def report_tables(wildcards):
    names = ["sensors_needed", "alternatives", "sensor_loss", "wrong_simulator"]
    names += ["removal"] if "remove" in STUDIES[wildcards.study] else []
    names += ["real_stations"] if "observations" in STUDIES[wildcards.study] else []
    names += [f"experiment_{name}" for name in CHOSEN_EXPERIMENTS]
    return [f"results/{wildcards.study}/tables/{name}.csv" for name in names] + sharing_table(wildcards)


def report_settings(wildcards):
    return json.dumps(shown_config(STUDIES[wildcards.study]))


def all_results():
    """Every file that a person or `reconstruct` reads. Snakemake remakes a lost file only if a target names it."""
    files = [*per_study("field.zarr"), *figures_of_all_studies(FIGURES)]
    files += [path.format(study=study) for path in ZONE_FILES.values() for study in GIVEN]
    files += [
        path
        for name in ("summary.csv", "summary.md", "summary.tex", "brief.txt", "per_cell.csv")
        for path in per_study(f"tables/{name}")
    ]
    files += [
        path
        for name in CHOSEN_EXPERIMENTS
        for end in ("md", "tex")
        for path in per_study(f"tables/experiment_{name}.{end}")
    ]
    files += per_study("models/covariance.npz") if Basis.COVARIANCE in bases_of(MODELS) else []
    designs = dict.fromkeys([*DESIGNS, *(design for name in CHOSEN_EXPERIMENTS for design in EXPERIMENTS[name])])
    for study in GIVEN:
        files += [*report_tables(SimpleNamespace(study=study)), *design_files(f"results/{study}/recommended").values()]
        for design in designs:
            models = models_of(design)
            files += design_files(os.path.dirname(design.file(study)), models, design.strategy).values()
        folders = [f"results/{study}/recommended"]
        folders += [os.path.dirname(design.file(study)) for design in designs if design.tree == "designs"]
        for folder, variable in product(folders, further(study)):
            files += design_files(f"{folder}/also/{variable}").values()
    return files
