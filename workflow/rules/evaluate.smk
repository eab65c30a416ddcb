rule evaluate:
    input:
        unpack(evaluation_inputs),
    output:
        f"{STUDY}/scores/{DESIGN}.npz",
    log:
        f"{STUDY}/logs/evaluate/{DESIGN}.log",
    benchmark:
        f"{STUDY}/benchmarks/evaluate/{DESIGN}.tsv"
    priority: 1  # the figures wait for the last score, and other jobs can run beside them
    group:
        RUN.requests.group("evaluate")
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **asks("evaluate", 1000, copies=3),
    params:
        variable=lambda wildcards: wildcards.get("variable", ""),
    shell:
        job("fitting.evaluate", "study", *DESIGN_KEYS, more="variable={params.variable:q} {input.origin:q}")


use rule evaluate as evaluate_further with:
    output:
        f"{STUDY}/scores/{DESIGN}/also/{{variable}}.npz",
    log:
        f"{STUDY}/logs/evaluate/{DESIGN}/also/{{variable}}.log",
    benchmark:
        f"{STUDY}/benchmarks/evaluate/{DESIGN}/also/{{variable}}.tsv"
    group:
        RUN.requests.group("evaluate", "further")


rule differences:
    input:
        unpack(scored),
        field=f"{STUDY}/field.zarr",
        origin=origin_of("comparison", "test"),
    output:
        f"{STUDY}/tables/differences.csv",
    log:
        f"{STUDY}/logs/differences.log",
    benchmark:
        f"{STUDY}/benchmarks/differences.tsv"
    priority: 6
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("figures", 500),
    shell:
        job("fitting.differences", "study")


rule metrics:
    input:
        unpack(scored),
        origin=origin_of("comparison", "designs"),
    output:
        f"{STUDY}/metrics.csv",
    log:
        f"{STUDY}/logs/metrics.log",
    benchmark:
        f"{STUDY}/benchmarks/metrics.tsv"
    priority: 6  # the longest of the last jobs, main_figures, waits for it
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("check", 500),
    params:
        experiment=lambda wildcards: wildcards.get("experiment", ""),
    shell:
        job("fitting.metrics", "study", more="experiment={params.experiment:q} {input.origin:q}")
