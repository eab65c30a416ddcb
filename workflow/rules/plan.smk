rule recommend:
    input:
        networks=candidates,
        further=lambda wildcards: scored(wildcards, SHARED.designs, RUN.studies[wildcards.study].further)["designs"],
        origin=origin_of("comparison", "plan"),
    output:
        outputs.design_files(f"{STUDY}/recommended", SHARED.models),
    log:
        f"{STUDY}/logs/recommend.log",
    benchmark:
        f"{STUDY}/benchmarks/recommend.tsv"
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("check", 500, copies=2),
    shell:
        job("planning.recommend", "study")


rule recommend_further:
    input:
        first=f"{STUDY}/recommended/design.json",
        networks=candidates,
    output:
        outputs.design_files(f"{STUDY}/recommended/also/{{variable}}", SHARED.models),
    log:
        f"{STUDY}/logs/recommend/{{variable}}.log",
    benchmark:
        f"{STUDY}/benchmarks/recommend/{{variable}}.tsv"
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("check", 500, copies=2),
    shell:
        job("planning.recommend_further", "study", "variable", more="")


rule sensors_needed:
    input:
        unpack(sizing_inputs),
        origin=origin_of("plan", "train"),
    output:
        f"{STUDY}/tables/sensors_needed.csv",
    log:
        f"{STUDY}/logs/sensors_needed.log",
    benchmark:
        f"{STUDY}/benchmarks/sensors_needed.tsv"
    priority: 1  # a figure waits for it
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **asks("sensors_needed", 1000, copies=6),
    shell:
        job("planning.sensors_needed", "study")


rule planner:
    input:
        unpack(problem_inputs),
        network=recommended,
        origin=origin_of("planner", "train"),
    output:
        figure_outputs(outputs.ZONE_FIGURES, "3. Planning"),
        within(STUDY, [*outputs.ZONES, "models/planner.json"]),
    log:
        f"{STUDY}/logs/planner.log",
    benchmark:
        f"{STUDY}/benchmarks/planner.tsv"
    priority: 5
    conda:
        "../../envs/plots.yaml"
    threads: cores
    resources:
        **asks("planner", 1500, copies=6),
    shell:
        job("figures.planner", "study")


rule what_if:
    input:
        field=f"{STUDY}/field.zarr",
        siting=f"{STUDY}/siting.npz",
        network=recommended,
        checked=f"{STUDY}/checks/test",
        origin=origin_of("plan", "test"),
    output:
        f"{STUDY}/tables/{{question,alternatives|sensor_loss|wrong_simulator}}.csv",
    log:
        f"{STUDY}/logs/what_if/{{question}}.log",
    benchmark:
        f"{STUDY}/benchmarks/what_if/{{question}}.tsv"
    priority: lambda wildcards: 3 if wildcards.question == "wrong_simulator" else 0  # a figure waits for that one
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("what_if", 1000, copies=3),
    shell:
        job("planning.what_if", "study", "question")


rule real_stations:
    input:
        field=f"{STUDY}/field.zarr",
        network=recommended,
        files=lambda wildcards: users_files(wildcards.study, "reality"),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("reality", "test"),
    output:
        f"{STUDY}/tables/real_stations.csv",
    log:
        f"{STUDY}/logs/real_stations.log",
    benchmark:
        f"{STUDY}/benchmarks/real_stations.tsv"
    conda:
        "../../envs/data.yaml"
    resources:
        **asks("reality", 2000, copies=2),
    shell:
        job("planning.real_stations", "study")


rule removal:
    input:
        unpack(problem_inputs),
        network=lambda wildcards: [] if "existing" in RUN.studies[wildcards.study].settings else recommended(wildcards),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("removal", "siting", "test"),
    output:
        f"{STUDY}/tables/removal.csv",
    log:
        f"{STUDY}/logs/removal.log",
    benchmark:
        f"{STUDY}/benchmarks/removal.tsv"
    conda:
        "../../envs/jax.yaml"
    threads: cores
    resources:
        **asks("removal", 1500, copies=7),
    shell:
        job("planning.removal", "study")


rule sharing:
    input:
        unpack(sharing_inputs),
        origin=origin_of("train", "test"),
    output:
        f"{STUDY}/tables/sharing.csv",
    log:
        f"{STUDY}/logs/sharing.log",
    benchmark:
        f"{STUDY}/benchmarks/sharing.tsv"
    priority: 5
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **asks("sharing", 1000, copies=8),
    shell:
        job("planning.sharing", "study")
