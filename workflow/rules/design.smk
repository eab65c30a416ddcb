rule covariance:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
    output:
        covariance=f"{STUDY}/models/covariance.npz",
    log:
        f"{STUDY}/logs/covariance.log",
    benchmark:
        f"{STUDY}/benchmarks/covariance.tsv"
    priority: 5
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        mem_mb=memory(1000, copies=6),
        runtime=minutes(15, 0.5),
    params:
        settings=study_settings("train"),
    shell:
        job(
            "covariance",
            "--field {input.field:q} --siting {input.siting:q} --settings {params.settings:q} "
            "--covariance {output.covariance:q}",
        )


rule learn_simulator_error:
    input:
        field=f"{STUDY}/field.zarr",
        covariance=f"{STUDY}/models/covariance.npz",
        files=lambda wildcards: users_files(wildcards, "observations"),
    output:
        error=f"{STUDY}/models/simulator_error.npz",
    log:
        f"{STUDY}/logs/learn_simulator_error.log",
    benchmark:
        f"{STUDY}/benchmarks/learn_simulator_error.tsv"
    priority: 5
    conda:
        "../../envs/data.yaml"
    resources:
        mem_mb=memory(2000, copies=2),
        runtime=minutes(10, 0.05),
    params:
        settings=study_settings(*REALITY_KEYS),
        files=lambda wildcards: fingerprint(FILES[wildcards.study]["observations"]),
    shell:
        job(
            "learn_simulator_error",
            "--field {input.field:q} --covariance {input.covariance:q} --settings {params.settings:q} "
            "--error {output.error:q}",
        )


DESIGN_ARGUMENTS = (
    "--field {input.field:q} --siting {input.siting:q} --covariance {input.covariance:q} "
    "--reference {input.reference:q} --strategy {wildcards.strategy} --n {wildcards.n} --seed {wildcards.seed} "
    "--settings {params.settings:q} --device {resources.device} --design {output.design:q}"
)


# The strategies that compute in JAX. Only this rule asks for a GPU.
rule design:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        covariance=design_covariance,
        reference=design_reference,
        checked=f"{STUDY}/checks/n{{n}}",
    output:
        **design_files(f"{STUDY}/{DESIGN}"),
    log:
        f"{STUDY}/logs/{DESIGN}.log",
    benchmark:
        f"{STUDY}/benchmarks/{DESIGN}.tsv"
    wildcard_constraints:
        strategy=strategies_where(lambda name, strategy: strategy.uses_jax and not uses_bayesnewton(name)),
    conda:
        "../../envs/gpu.yaml" if WANTS_GPU else "../../envs/jax.yaml"
    threads: cores
    resources:
        **GPU,
        mem_mb=memory(1500, copies=6),
        runtime=minutes(30, 1),
        device=CONFIG["device"],
    params:
        settings=design_settings,
    shell:
        job("design", DESIGN_ARGUMENTS)


use rule design as design_without_jax with:
    wildcard_constraints:
        strategy=strategies_where(lambda name, strategy: not strategy.uses_jax),
    group:
        "small"
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000, copies=6),
        runtime=minutes(5, 0.1),
        device="cpu",


rule design_bayesnewton:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        covariance=design_covariance,
        reference=design_reference,
        checked=f"{STUDY}/checks/n{{n}}",
    output:
        **design_files(f"{STUDY}/{DESIGN}"),
    log:
        f"{STUDY}/logs/{DESIGN}.log",
    benchmark:
        f"{STUDY}/benchmarks/{DESIGN}.tsv"
    wildcard_constraints:
        strategy=strategies_where(lambda name, strategy: uses_bayesnewton(name)),
    conda:
        "../../envs/bayesnewton.yaml"
    threads: cores
    resources:
        **GPU,
        mem_mb=memory(8000, copies=6),
        runtime=minutes(240, 1),
        device=CONFIG["device"],
    params:
        settings=design_settings,
    shell:
        job("design", DESIGN_ARGUMENTS, python="SENSORSITE_BAYESNEWTON_PYTHON")
