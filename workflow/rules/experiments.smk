use rule metrics as experiment_metrics with:
    input:
        designs=lambda wildcards: [cell.design(wildcards.study) for cell in EXPERIMENTS[wildcards.experiment]],
        scores=lambda wildcards: [cell.scores(wildcards.study) for cell in EXPERIMENTS[wildcards.experiment]],
    output:
        metrics=f"{STUDY}/tables/experiment_{{experiment}}.csv",
    log:
        f"{STUDY}/logs/experiment_metrics/{{experiment}}.log",
    benchmark:
        f"{STUDY}/benchmarks/experiment_metrics/{{experiment}}.tsv"
    wildcard_constraints:
        experiment="|".join(EXPERIMENTS),
