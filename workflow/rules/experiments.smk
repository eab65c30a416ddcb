rule experiments:
    input:
        figures=figures_of_all_studies(name for names in EXPERIMENT_FIGURES.values() for name in names),


use rule metrics as experiment_metrics with:
    input:
        designs=lambda wildcards: [design.file(wildcards.study) for design in EXPERIMENTS[wildcards.experiment]],
        scores=lambda wildcards: [design.scores(wildcards.study) for design in EXPERIMENTS[wildcards.experiment]],
        origin=origin_of("comparison", "experiments"),
    output:
        metrics=f"{STUDY}/tables/experiment_{{experiment}}.csv",
    log:
        f"{STUDY}/logs/experiment_metrics/{{experiment}}.log",
    benchmark:
        f"{STUDY}/benchmarks/experiment_metrics/{{experiment}}.tsv"
    wildcard_constraints:
        experiment="|".join(EXPERIMENTS),


# For each experiment, a target of its name and the job that draws it. A rule's outputs cannot depend on a wildcard.
for experiment in EXPERIMENTS:

    rule:
        name:
            experiment
        input:
            figures=figures_of_all_studies(EXPERIMENT_FIGURES[experiment]),

    rule:
        name:
            f"{experiment}_figures"
        input:
            field=f"{STUDY}/field.zarr",
            metrics=f"{STUDY}/tables/experiment_{experiment}.csv",
            designs=[design.file("{study}") for design in EXPERIMENTS[experiment]],
        output:
            **experiment_outputs(experiment),
        log:
            f"{STUDY}/logs/experiment_figures/{experiment}.log",
        benchmark:
            f"{STUDY}/benchmarks/experiment_figures/{experiment}.tsv"
        conda:
            "../../envs/plots.yaml"
        resources:
            mem_mb=memory(1500),
            runtime=minutes("figures"),
        params:
            experiment=experiment,
            settings=experiment_settings(experiment),
        shell:
            job(
                "experiment_figures",
                "--field {input.field:q} --metrics {input.metrics:q} --experiment {params.experiment} "
                "--settings {params.settings:q} --figures {output.png:q} {output.pdf:q} --md {output.md:q} "
                "--tex {output.tex:q}",
            )
