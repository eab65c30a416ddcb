"""Which figures and tables there are, and what the jobs that make them are given."""

RECOMMENDED = design_files(f"{STUDY}/recommended")
COMPARED = {"models": MODELS, **pick(CONFIG, "sensors", "strategies")}


def captioned(path, caption, category):
    """An output that `snakemake --report` shows."""
    labels = {"result": Path(path).stem.replace("_", " "), "format": Path(path).suffix[1:]}
    return report(path, caption=f"../report/{caption}.rst", category=category, subcategory="{study}", labels=labels)


def planning_tables(wildcards):
    names = ["sensors_needed", "alternatives", "sensor_loss", "wrong_simulator"]
    names += ["removal"] if "remove" in STUDIES[wildcards.study] else []
    return [f"results/{wildcards.study}/tables/{name}.csv" for name in names]


def report_settings(wildcards):
    """The config of this study alone. A report gets forwarded, so addresses and any secret in them stay out."""
    study = dict(STUDIES[wildcards.study])
    if "download" in study:
        study["download"] = study["download"] | {"url": re.sub(r"(?<=//)[^/]*@|\?.*", "", study["download"]["url"])}
    hidden = ("studies", "dask_scheduler", *([] if CHOSEN_EXPERIMENTS else ["experiment_settings"]))
    shown = {key: value for key, value in CONFIG.items() if key not in hidden}
    return json.dumps({"studies": [study]} | shown | {"models": MODELS})
