rule evaluate:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        design=f"{STUDY}/{DESIGN}/design.json",
        checked=f"{STUDY}/checks/test",
        origin=origin_of("scores"),
    output:
        scores=f"{STUDY}/scores/{DESIGN}.npz",
    log:
        f"{STUDY}/logs/evaluate/{DESIGN}.log",
    benchmark:
        f"{STUDY}/benchmarks/evaluate/{DESIGN}.tsv"
    priority: 1  # the figures wait for the last score, and other jobs can run beside them
    group:
        group_of("evaluate")
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        mem_mb=memory(1000, copies=3, packed_as="evaluate"),
        runtime=minutes("evaluate", packed=True),
        device="cpu",  # the members of a group must agree on it
    params:
        settings=evaluation_settings,
    shell:
        job(
            "evaluate",
            "--field {input.field:q} --siting {input.siting:q} --design {input.design:q} "
            "--settings {params.settings:q} --scores {output.scores:q}",
        )


rule metrics:
    input:
        designs=all_designs,
        scores=all_scores,
        further=lambda wildcards: [
            design.scores(wildcards.study, variable) for variable in further(wildcards.study) for design in DESIGNS
        ],
        origin=origin_of("comparison"),
    output:
        metrics=f"{STUDY}/metrics.csv",
    log:
        f"{STUDY}/logs/metrics.log",
    benchmark:
        f"{STUDY}/benchmarks/metrics.tsv"
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes("check"),
    params:
        settings=metrics_settings,
    shell:
        job(
            "metrics",
            "--designs {input.designs:q} --scores {input.scores:q} --settings {params.settings:q} "
            "--metrics {output.metrics:q}",
        )
