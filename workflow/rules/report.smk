include: "report_files.smk"


rule summary:
    localrule: True
    input:
        field=f"{STUDY}/field.zarr",
        metrics=f"{STUDY}/metrics.csv",
        recommended=RECOMMENDED["design"],
        scores=all_scores,
    output:
        csv=f"{STUDY}/tables/summary.csv",
        md=f"{STUDY}/tables/summary.md",
        tex=f"{STUDY}/tables/summary.tex",
        per_cell=f"{STUDY}/tables/per_cell.csv",
    log:
        f"{STUDY}/logs/summary.log",
    benchmark:
        f"{STUDY}/benchmarks/summary.tsv"
    conda:
        "../../envs/plots.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        settings=study_settings("name", "extreme_error", **COMPARED),
    shell:
        job(
            "summary",
            "--field {input.field:q} --metrics {input.metrics:q} --recommended {input.recommended:q} "
            "--settings {params.settings:q} --csv {output.csv:q} --md {output.md:q} --tex {output.tex:q} "
            "--per-cell {output.per_cell:q}",
        )


rule report_page:
    localrule: True
    input:
        field=f"{STUDY}/field.zarr",
        metrics=f"{STUDY}/metrics.csv",
        summary=f"{STUDY}/tables/summary.md",
        recommended=RECOMMENDED["design"],
        downloads=[RECOMMENDED[key] for key in ("sites", "geojson", "kml")],
        tables=planning_tables,
    output:
        page=f"{STUDY}/report.html",
    log:
        f"{STUDY}/logs/report_page.log",
    benchmark:
        f"{STUDY}/benchmarks/report_page.tsv"
    conda:
        "../../envs/plots.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        settings=report_settings,
    shell:
        job(
            "report",
            "--field {input.field:q} --metrics {input.metrics:q} --recommended {input.recommended:q} "
            "--downloads {input.downloads:q} --tables {input.tables:q} --settings {params.settings:q} "
            "--page {output.page:q}",
        )
