rule covariance:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        origin=origin_of("covariance"),
    output:
        covariance=f"{STUDY}/models/covariance.npz",
        fitted=touch(f"{STUDY}/checks/covariance"),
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
        runtime=minutes("covariance"),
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
        files=lambda wildcards: users_files(wildcards, "observations"),
        origin=origin_of("reality"),
        fitted=f"{STUDY}/checks/covariance",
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
        runtime=minutes("reality"),
    params:
        settings=study_settings(*REALITY_KEYS),
    shell:
        job(
            "learn_simulator_error",
            "--field {input.field:q} --settings {params.settings:q} " "--error {output.error:q}",
        )


DESIGN_ARGUMENTS = (
    "--field {input.field:q} --siting {input.siting:q} --covariance {input.covariance:q} "
    "--reference {input.reference:q} --strategy {wildcards.strategy} --n {wildcards.n} --seed {wildcards.seed} "
    "--further {input.further:q} --settings {params.settings:q} --origin {input.origin:q} "
    "--device {resources.device} --design {output.design:q}"
)

# A rule's outputs cannot depend on a wildcard, and designs differ in the models that they hold. So each kind of design
# job has one rule for a study's own designs and one for the experiments' variants, which hold the paper's model alone.
for kind in design_kinds():

    rule:
        name:
            kind.name
        input:
            field=f"{STUDY}/field.zarr",
            siting=f"{STUDY}/siting.npz",
            covariance=design_covariance,
            reference=design_reference,
            further=design_further,
            checked=f"{STUDY}/checks/n{{n}}",
            origin=design_origin,
        output:
            **kind.files,
        log:
            f"{STUDY}/logs/{DESIGN}.log",
        benchmark:
            f"{STUDY}/benchmarks/{DESIGN}.tsv"
        wildcard_constraints:
            tree=kind.trees,
            strategy=kind.strategies,
        priority: design_priority(kind.engine)
        group:
            design_group(kind.engine)
        conda:
            f"../../envs/{environment_of(kind.engine)}.yaml"
        threads: cores
        resources:
            **design_resources(kind.engine),
        params:
            settings=design_settings,
            python=python_of(kind.engine),
        shell:
            job("design", DESIGN_ARGUMENTS, python="{params.python}")
