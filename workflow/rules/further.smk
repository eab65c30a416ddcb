# A study's further variables (`also`). Each has its field and its covariance in a study of its own (common.smk). These
# rules fit and score it at the sites of the study's designs.


rule design_further:
    input:
        field=f"results/{FURTHER}/field.zarr",
        siting=f"results/{FURTHER}/siting.npz",
        covariance=covariance_for(bases_of(MODELS), FURTHER),
        reference=kernel_for(bases_of(MODELS), "{n}", study=FURTHER),
        first=f"{STUDY}/{DESIGN}/design.json",
        origin=further_origin,
    output:
        **design_files(f"{STUDY}/{FURTHER_DESIGN}"),
    log:
        f"{STUDY}/logs/{FURTHER_DESIGN}.log",
    benchmark:
        f"{STUDY}/benchmarks/{FURTHER_DESIGN}.tsv"
    group:
        group_of("design_without_jax", "further")
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **design_resources(None),
    params:
        settings=further_settings("train", "importance", models=MODELS),
    shell:
        job(
            "design_further",
            "--field {input.field:q} --siting {input.siting:q} --covariance {input.covariance:q} "
            "--reference {input.reference:q} --first {input.first:q} --settings {params.settings:q} "
            "--origin {input.origin:q} --design {output.design:q}",
        )


use rule evaluate as evaluate_further with:
    input:
        field=f"results/{FURTHER}/field.zarr",
        siting=f"results/{FURTHER}/siting.npz",
        design=f"{STUDY}/{FURTHER_DESIGN}/design.json",
        checked=f"results/{FURTHER}/checks/test",
        origin=origin_of("scores", study=FURTHER),
    output:
        scores=f"{STUDY}/scores/{FURTHER_DESIGN}.npz",
    log:
        f"{STUDY}/logs/evaluate/{FURTHER_DESIGN}.log",
    benchmark:
        f"{STUDY}/benchmarks/evaluate/{FURTHER_DESIGN}.tsv"
    group:
        group_of("evaluate", "further")
    params:
        settings=further_evaluation_settings,


rule recommend_further:
    input:
        first=f"{STUDY}/recommended/design.json",
        designs=lambda wildcards: further_designs(wildcards.study, wildcards.variable),
    output:
        **design_files(f"{STUDY}/recommended/also/{{variable}}"),
    log:
        f"{STUDY}/logs/recommend/{{variable}}.log",
    benchmark:
        f"{STUDY}/benchmarks/recommend/{{variable}}.tsv"
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(500, copies=2),
        runtime=minutes("check"),
    shell:
        job("recommend_further", "--first {input.first:q} --designs {input.designs:q} --design {output.design:q}")


rule sharing:
    input:
        fields=every_variable("field.zarr"),
        sitings=every_variable("siting.npz"),
        covariances=every_variable("models/simulator_error.npz"),
        designs=lambda wildcards: [
            f"results/{wildcards.study}/recommended/{folder}design.json"
            for folder in ("", *(f"also/{variable}/" for variable in further(wildcards.study)))
        ],
        checked=every_variable("checks/test"),
    output:
        table=f"{STUDY}/tables/sharing.csv",
    log:
        f"{STUDY}/logs/sharing.log",
    benchmark:
        f"{STUDY}/benchmarks/sharing.tsv"
    priority: 5
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        mem_mb=memory(1000, copies=8),
        runtime=minutes("sharing"),
    params:
        settings=study_settings("train", "test"),
    shell:
        job(
            "sharing",
            "--fields {input.fields:q} --sitings {input.sitings:q} --covariances {input.covariances:q} "
            "--designs {input.designs:q} --settings {params.settings:q} --table {output.table:q}",
        )
