rule experiments:
    input:
        [of_all_studies(outputs.figure_files(outputs.experiment_figures(SHARED, name))) for name in SHARED.trials],


use rule metrics as experiment_metrics with:
    input:
        unpack(scored),
        origin=origin_of("comparison", "experiments", "designs"),
    output:
        f"{STUDY}/tables/experiment_{{experiment,{'|'.join(SHARED.trials)}}}.csv",
    log:
        f"{STUDY}/logs/experiment_metrics/{{experiment}}.log",
    benchmark:
        f"{STUDY}/benchmarks/experiment_metrics/{{experiment}}.tsv"
    localrule: True  # this alone is not inherited


# Each experiment has a target of its name, and a rule that draws it. A rule's outputs cannot depend on a wildcard.
for experiment, designs in SHARED.trials.items():

    rule:
        name:
            experiment
        input:
            of_all_studies(outputs.figure_files(outputs.experiment_figures(SHARED, experiment))),

    rule:
        name:
            f"{experiment}_figures"
        input:
            field=f"{STUDY}/field.zarr",
            siting=f"{STUDY}/siting.npz",
            metrics=f"{STUDY}/tables/experiment_{experiment}.csv",
            designs=[f"{STUDY}/{design.folder}/design.json" for design in designs],
            kernels=[f"{STUDY}/{one.folder}/{KERNEL_MODEL}.npz" for one in designs if experiment == "deep_kernel"],
            origin=origin_of("comparison", "experiments", "designs", "scores"),
        output:
            figure_outputs(outputs.experiment_figures(SHARED, experiment), "5. Experiments"),
            multiext(f"{STUDY}/tables/experiment_{experiment}", ".md", ".tex"),
        log:
            f"{STUDY}/logs/experiment_figures/{experiment}.log",
        benchmark:
            f"{STUDY}/benchmarks/experiment_figures/{experiment}.tsv"
        conda:
            "../../envs/plots.yaml"
        resources:
            **asks("figures", 1500),
        params:
            name=experiment,
        shell:
            job("experiment_figures.experiment_figures", "study", more="experiment={params.name} {input.origin:q}")
