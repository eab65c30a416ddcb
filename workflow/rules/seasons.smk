rule previous:
    input:
        earlier=earlier_design,
        problems=lambda wildcards: flatten([list(fits_of(home, True).values()) for home in parts(wildcards)]),
        networks=lambda w: flatten([outputs.model_files(d, SHARED.models) for d in parts(w, "recommended")]),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("previous", "field", "siting", "covariance", "reality", "joint", "designs", "test"),
    output:
        figure_outputs(outputs.FIGURES_ASKED_BY["previous"], "1. Recommended network"),
        within(STUDY, outputs.tables_asked_by("previous")),
        [outputs.design_files(f"{STUDY}/{folder}", SHARED.models) for folder in outputs.PREVIOUS_FOLDERS],
    log:
        f"{STUDY}/logs/previous.log",
    benchmark:
        f"{STUDY}/benchmarks/previous.tsv"
    priority: 5
    conda:
        "../../envs/plots.yaml"
    threads: cores
    resources:
        **asks("previous", 1500, copies=8),
    shell:
        job("seasons.previous", "study")


rule seasons:
    input:
        unpack(problem),
        unpack(scored),
        network=networks,
        origin=origin_of("comparison", "train", "test"),
    output:
        figure_outputs(outputs.FIGURES_ASKED_BY["seasons"], "3. Planning"),
        within(STUDY, outputs.tables_asked_by("seasons")),
    log:
        f"{STUDY}/logs/seasons.log",
    benchmark:
        f"{STUDY}/benchmarks/seasons.tsv"
    priority: 5
    conda:
        "../../envs/plots.yaml"
    threads: cores
    resources:
        **asks("planner", 1500, copies=6),
    shell:
        job("seasons.seasons", "study")
