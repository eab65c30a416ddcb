report: "../report/workflow.rst"


rule figures:
    input:
        metrics=per_study("metrics.csv"),
        summary=per_study("tables/summary.md"),
        figures=figures_of_all_studies(MAIN_FIGURES),


rule summary:
    input:
        field=f"{STUDY}/field.zarr",
        metrics=f"{STUDY}/metrics.csv",
        recommended=RECOMMENDED["design"],
        scores=all_scores,
        sharing=sharing_table,
    output:
        csv=captioned("tables/summary.csv", "summary", "2. Comparison"),
        md=f"{STUDY}/tables/summary.md",
        tex=f"{STUDY}/tables/summary.tex",
        brief=f"{STUDY}/tables/brief.txt",
        per_cell=f"{STUDY}/tables/per_cell.csv",
    log:
        f"{STUDY}/logs/summary.log",
    benchmark:
        f"{STUDY}/benchmarks/summary.tsv"
    localrule: True
    conda:
        "../../envs/plots.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes("figures"),
    params:
        settings=study_settings("name", "extreme_error", **COMPARED),
    shell:
        job(
            "summary",
            "--field {input.field:q} --metrics {input.metrics:q} --recommended {input.recommended:q} "
            "--sharing {input.sharing:q} --settings {params.settings:q} --csv {output.csv:q} --md {output.md:q} "
            "--tex {output.tex:q} --brief {output.brief:q} --per-cell {output.per_cell:q}",
        )


rule main_figures:
    input:
        field=f"{STUDY}/field.zarr",
        metrics=f"{STUDY}/metrics.csv",
        recommended=RECOMMENDED["design"],
        designs=all_designs,
        scores=all_scores,
    output:
        **figure_outputs(MAIN_FIGURES),
    log:
        f"{STUDY}/logs/main_figures.log",
    benchmark:
        f"{STUDY}/benchmarks/main_figures.tsv"
    priority: 2  # long, so the short jobs that end a study run beside it
    conda:
        "../../envs/plots.yaml"
    resources:
        mem_mb=memory(1500, copies=2),
        runtime=minutes("figures"),
    params:
        settings=study_settings("name", "train", "test", "extreme_error", **COMPARED),
    shell:
        job(
            "main_figures",
            "--field {input.field:q} --metrics {input.metrics:q} --recommended {input.recommended:q} "
            "--settings {params.settings:q} --figures {output.png:q} {output.pdf:q}",
        )


rule planning_figures:
    input:
        field=f"{STUDY}/field.zarr",
        sensors_needed=f"{STUDY}/tables/sensors_needed.csv",
        wrong_simulator=f"{STUDY}/tables/wrong_simulator.csv",
    output:
        **figure_outputs(PLANNING_FIGURES),
    log:
        f"{STUDY}/logs/planning_figures.log",
    benchmark:
        f"{STUDY}/benchmarks/planning_figures.tsv"
    localrule: True
    conda:
        "../../envs/plots.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes("figures"),
    params:
        settings=study_settings("name"),
    shell:
        job(
            "planning_figures",
            "--field {input.field:q} --sensors-needed {input.sensors_needed:q} "
            "--wrong-simulator {input.wrong_simulator:q} --settings {params.settings:q} "
            "--figures {output.png:q} {output.pdf:q}",
        )


rule report_page:
    input:
        field=f"{STUDY}/field.zarr",
        metrics=f"{STUDY}/metrics.csv",
        summary=f"{STUDY}/tables/summary.md",
        recommended=RECOMMENDED["design"],
        downloads=[*(RECOMMENDED[key] for key in ("sites", "geojson", "kml")), *ZONE_FILES.values()],
        planner=PLANNER_DATA,
        further=lambda wildcards: of_further(wildcards.study, "field.zarr"),
        tables=report_tables,
        figures=report_figures,
        origin=origin_of("report"),
    output:
        page=captioned("report.html", "page", "1. Recommended network"),
    log:
        f"{STUDY}/logs/report_page.log",
    benchmark:
        f"{STUDY}/benchmarks/report_page.tsv"
    localrule: True
    conda:
        "../../envs/plots.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes("figures"),
    params:
        settings=report_settings,
        experiments=lambda wildcards: json.dumps(CHOSEN_FIGURES),
    shell:
        job(
            "report",
            "--field {input.field:q} --metrics {input.metrics:q} --recommended {input.recommended:q} "
            "--downloads {input.downloads:q} --tables {input.tables:q} --figures {input.figures:q} "
            "--planner {input.planner:q} --experiments {params.experiments:q} --settings {params.settings:q} "
            "--further {input.further:q} --page {output.page:q}",
        )
