rule recommend:
    input:
        networks=lambda wildcards: networks(wildcards, [design.folder for design in SHARED.designs]),
        records=lambda wildcards: scored(wildcards)["designs"],
        reality=lambda wildcards: problem(wildcards)["reality"],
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
    params:
        variable=lambda wildcards: wildcards.get("variable", ""),
    shell:
        job("planning.recommend", "study", more="variable={params.variable:q} {input.origin:q}")


use rule recommend as recommend_further with:
    input:
        networks=lambda wildcards: networks(wildcards, [design.folder for design in SHARED.designs]),
        reality=lambda wildcards: problem(wildcards)["reality"],
        first=f"{STUDY}/recommended/design.json",
        origin=origin_of("comparison"),
    output:
        outputs.design_files(f"{STUDY}/recommended/also/{{variable}}", SHARED.models),
    log:
        f"{STUDY}/logs/recommend/{{variable}}.log",
    benchmark:
        f"{STUDY}/benchmarks/recommend/{{variable}}.tsv"
    localrule: True  # this alone is not inherited


rule planner:
    input:
        unpack(problem),
        network=networks,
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


# Each question is answered in a table of its name. The other questions' rules differ from this one only as they say.
rule sensors_needed:
    input:
        unpack(lambda wildcards: problem(wildcards, SHARED.sizing_kernel)),
        origin=origin_of("plan", "train"),
    output:
        f"{STUDY}/tables/{{question,sensors_needed}}.csv",
    log:
        f"{STUDY}/logs/{{question}}.log",
    benchmark:
        f"{STUDY}/benchmarks/{{question}}.tsv"
    priority: lambda wildcards: {"sharing": 5, "wrong_simulator": 3, "sensors_needed": 1}.get(wildcards.question, 0)
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **asks("sensors_needed", 1000, copies=6),
    shell:
        job("planning.answer", "study", "question")


use rule sensors_needed as what_if with:
    input:
        unpack(lambda wildcards: fits_of(part(wildcards), covariance=False)),
        network=networks,
        checked=f"{STUDY}/checks/test",
        origin=origin_of("plan", "test"),
    output:
        f"{STUDY}/tables/{{question,alternatives|sensor_loss|wrong_simulator}}.csv",
    log:
        f"{STUDY}/logs/what_if/{{question}}.log",
    benchmark:
        f"{STUDY}/benchmarks/what_if/{{question}}.tsv"
    threads: 1
    resources:
        **asks("what_if", 1000, copies=3),


use rule sensors_needed as against_random with:
    input:
        unpack(problem),
        unpack(scored),
        network=networks,
        checked=f"{STUDY}/checks/test",
        origin=origin_of("headline", "comparison", "train", "test"),
    output:
        f"{STUDY}/tables/{{question,against_random}}.csv",
    threads: 1


use rule sensors_needed as real_stations with:
    input:
        unpack(problem),
        network=networks,
        files=lambda wildcards: users_files(wildcards.study, "reality"),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("reality", "test"),
    output:
        f"{STUDY}/tables/{{question,real_stations}}.csv",
    conda:
        "../../envs/data.yaml"
    threads: 1
    resources:
        **asks("reality", 2000, copies=2),


use rule sensors_needed as removal with:
    input:
        unpack(problem),
        network=lambda wildcards: [] if "existing" in RUN.studies[wildcards.study].settings else networks(wildcards),
        checked=f"{STUDY}/checks/test",
        origin=origin_of("removal", "siting", "test"),
    output:
        f"{STUDY}/tables/{{question,removal}}.csv",
    conda:
        "../../envs/jax.yaml"
    resources:
        **asks("removal", 1500, copies=7),


use rule sensors_needed as sharing with:
    input:
        problems=lambda wildcards: flatten([list(fits_of(home, True).values()) for home in parts(wildcards)]),
        networks=lambda w: flatten([outputs.model_files(d, SHARED.models) for d in parts(w, "recommended")]),
        checked=lambda wildcards: [f"{home}/checks/test" for home in parts(wildcards)],
        origin=origin_of("train", "test"),
    output:
        f"{STUDY}/tables/{{question,sharing}}.csv",
    resources:
        **asks("sharing", 1000, copies=8),
