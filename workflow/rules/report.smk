report: "../report/workflow.rst"


rule figures:
    input:
        of_all_studies(["metrics.csv", "tables/summary.md", *outputs.figure_files(outputs.main_figures(SHARED))]),


rule summary:
    input:
        unpack(scored),
        field=f"{STUDY}/field.zarr",
        metrics=f"{STUDY}/metrics.csv",
        recommended=f"{STUDY}/recommended/design.json",
        sharing=lambda wildcards: [f"results/{wildcards.study}/tables/sharing.csv"] * (len(parts(wildcards)) > 1),
        against_random=f"{STUDY}/tables/against_random.csv",
        previous=lambda w: [f"results/{w.study}/tables/previous.csv"] * ("previous" in RUN.studies[w.study].settings),
        origin=origin_of("comparison", "designs", "scores", "headline", "previous"),
    output:
        captioned("tables/summary.csv", "summary", "2. Comparison"),
        within(STUDY, outputs.SUMMARIES),
    log:
        f"{STUDY}/logs/summary.log",
    benchmark:
        f"{STUDY}/benchmarks/summary.tsv"
    localrule: True
    conda:
        "../../envs/plots.yaml"
    resources:
        **asks("figures", 1000),
    shell:
        job("report.summary", "study")


rule main_figures:
    input:
        unpack(scored),
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        metrics=f"{STUDY}/metrics.csv",
        differences=f"{STUDY}/tables/differences.csv",
        network=networks,
        origin=origin_of("comparison", "designs", "scores", "train", "test"),
    output:
        figure_outputs(outputs.main_figures(SHARED), "4. Errors in detail"),
    log:
        f"{STUDY}/logs/main_figures.log",
    benchmark:
        f"{STUDY}/benchmarks/main_figures.tsv"
    priority: 4  # long, so the short jobs that end a study run beside it
    conda:
        "../../envs/plots.yaml"
    resources:
        **asks("figures", 1500, copies=2),
    shell:
        job("figures.main_figures", "study")


rule planning_figures:
    input:
        field=f"{STUDY}/field.zarr",
        tables=[f"{STUDY}/tables/{name}.csv" for name in outputs.PLANNING_FIGURES],
        origin=origin_of("comparison"),
    output:
        figure_outputs(outputs.PLANNING_FIGURES, "3. Planning"),
    log:
        f"{STUDY}/logs/planning_figures.log",
    benchmark:
        f"{STUDY}/benchmarks/planning_figures.tsv"
    localrule: True
    conda:
        "../../envs/plots.yaml"
    resources:
        **asks("figures", 500),
    shell:
        job("figures.planning_figures", "study")


rule report_page:
    input:
        fields=lambda wildcards: [f"{home}/field.zarr" for home in parts(wildcards)],
        sitings=lambda wildcards: [f"{home}/siting.npz" for home in parts(wildcards)],
        metrics=f"{STUDY}/metrics.csv",
        summary=f"{STUDY}/tables/summary.md",  # so that a run for the report ends with it
        recommended=within(f"{STUDY}/recommended", ["design.json", *outputs.SITES]),
        planner=within(STUDY, [*outputs.ZONES, "models/planner.json"]),
        tables=lambda wildcards: within(STUDY.format(**wildcards), outputs.report_tables(RUN.studies[wildcards.study])),
        figures=lambda w: [
            f"results/{w.study}/figures/{name}.png" for name in outputs.report_figures(RUN.studies[w.study])
        ],
        origin=origin_of("report", "scores", "headline"),
    output:
        captioned("report.html", "page", "1. Recommended network"),
        within(STUDY, outputs.METHODS),
    log:
        f"{STUDY}/logs/report_page.log",
    benchmark:
        f"{STUDY}/benchmarks/report_page.tsv"
    localrule: True
    conda:
        "../../envs/plots.yaml"
    resources:
        **asks("figures", 1000),
    shell:
        job("report.report", "study")
