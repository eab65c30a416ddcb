PLANNING_MODEL = planning_model(MODELS)


rule recommend:
    input:
        designs=all_designs,
        further=lambda wildcards: [
            path for variable in further(wildcards.study) for path in further_designs(wildcards.study, variable)
        ],
        origin=origin_of("comparison", "plan"),
    output:
        **design_files(f"{STUDY}/recommended"),
    log:
        f"{STUDY}/logs/recommend.log",
    benchmark:
        f"{STUDY}/benchmarks/recommend.tsv"
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(500, copies=2),
        runtime=minutes("check"),
    params:
        settings=study_settings("target_rmse", models=MODELS),
    shell:
        job("recommend", "--designs {input.designs:q} --settings {params.settings:q} --design {output.design:q}")


rule sensors_needed:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        covariance=covariance_for(bases_of([PLANNING_MODEL])),
        reference=kernel_for(bases_of([PLANNING_MODEL]), CONFIG["sensors"][-1]),
        origin=origin_of("plan"),
    output:
        table=f"{STUDY}/tables/sensors_needed.csv",
    log:
        f"{STUDY}/logs/sensors_needed.log",
    benchmark:
        f"{STUDY}/benchmarks/sensors_needed.tsv"
    priority: 1  # a figure waits for it
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        mem_mb=memory(1000, copies=6),
        runtime=minutes("sensors_needed"),
    params:
        settings=study_settings("train", "target_rmse", model=PLANNING_MODEL, largest=CONFIG["sensors"][-1]),
    shell:
        job(
            "sensors_needed",
            "--field {input.field:q} --siting {input.siting:q} --covariance {input.covariance:q} "
            "--reference {input.reference:q} --settings {params.settings:q} --table {output.table:q}",
        )


# From the training period alone: the zones, the map of a further sensor, and what the report's live planner needs.
rule planner:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        covariance=covariance_for(bases_of(MODELS)),
        design=f"{STUDY}/recommended/design.json",
        origin=origin_of("planner"),
    output:
        **figure_outputs(ZONE_FIGURES),
        **ZONE_FILES,
        data=PLANNER_DATA,
    log:
        f"{STUDY}/logs/planner.log",
    benchmark:
        f"{STUDY}/benchmarks/planner.tsv"
    priority: 5
    conda:
        "../../envs/plots.yaml"
    threads: cores
    resources:
        mem_mb=memory(1500, copies=6),
        runtime=minutes("planner"),
    params:
        settings=study_settings("name", "train"),
    shell:
        job(
            "planner",
            "--field {input.field:q} --siting {input.siting:q} --covariance {input.covariance:q} "
            "--design {input.design:q} --settings {params.settings:q} --zones {output.zones:q} "
            "--next-sensor {output.next_sensor:q} --data {output.data:q} --figures {output.png:q} {output.pdf:q}",
        )


rule what_if:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        design=f"{STUDY}/recommended/design.json",
        checked=f"{STUDY}/checks/test",
        origin=origin_of("plan"),
    output:
        table=f"{STUDY}/tables/{{question}}.csv",
    log:
        f"{STUDY}/logs/what_if/{{question}}.log",
    benchmark:
        f"{STUDY}/benchmarks/what_if/{{question}}.tsv"
    wildcard_constraints:
        question="alternatives|sensor_loss|wrong_simulator",
    priority: lambda wildcards: 3 if wildcards.question == "wrong_simulator" else 0  # a figure waits for that one
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000, copies=3),
        runtime=minutes("what_if"),
    params:
        settings=study_settings("test"),
    shell:
        job(
            "what_if",
            "--field {input.field:q} --siting {input.siting:q} --design {input.design:q} "
            "--question {wildcards.question} --settings {params.settings:q} --table {output.table:q}",
        )


rule real_stations:
    input:
        field=f"{STUDY}/field.zarr",
        design=f"{STUDY}/recommended/design.json",
        files=lambda wildcards: users_files(wildcards, "observations"),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("reality", "plan"),
    output:
        table=f"{STUDY}/tables/real_stations.csv",
    log:
        f"{STUDY}/logs/real_stations.log",
    benchmark:
        f"{STUDY}/benchmarks/real_stations.tsv"
    conda:
        "../../envs/data.yaml"
    resources:
        mem_mb=memory(2000, copies=2),
        runtime=minutes("reality"),
    params:
        settings=study_settings("train", "test", "observations", "tables"),
    shell:
        job(
            "real_stations",
            "--field {input.field:q} --design {input.design:q} --settings {params.settings:q} --table {output.table:q}",
        )


# The network to thin is the study's existing one if it has one, else the recommended one.
rule removal:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        covariance=covariance_for(bases_of(MODELS)),
        design=lambda wildcards: (
            [] if "existing" in STUDIES[wildcards.study] else f"results/{wildcards.study}/recommended/design.json"
        ),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("removal"),
    output:
        table=f"{STUDY}/tables/removal.csv",
    log:
        f"{STUDY}/logs/removal.log",
    benchmark:
        f"{STUDY}/benchmarks/removal.tsv"
    conda:
        "../../envs/jax.yaml"
    threads: cores
    resources:
        mem_mb=memory(1500, copies=7),
        runtime=minutes("removal"),
    params:
        settings=study_settings("train", "test", "remove", models=MODELS, options=pick(CONFIG, *FIT_KEYS)),
    shell:
        job(
            "removal",
            "--field {input.field:q} --siting {input.siting:q} --covariance {input.covariance:q} "
            "--design {input.design:q} --settings {params.settings:q} --table {output.table:q}",
        )
