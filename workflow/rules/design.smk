rule covariance:
    input:
        field=f"{HOME}/field.zarr",
        siting=f"{HOME}/siting.npz",
        origin=origin_of("covariance", "train", home=HOME),
    output:
        covariance=f"{HOME}/{outputs.COVARIANCE}",
        fitted=touch(f"{HOME}/checks/covariance"),
    log:
        f"{HOME}/logs/covariance.log",
    benchmark:
        f"{HOME}/benchmarks/covariance.tsv"
    priority: 5
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **asks("covariance", 1000, copies=6),
    shell:
        job("fitting.covariance", "home")


rule learn_simulator_error:
    input:
        field=f"{HOME}/field.zarr",
        siting=f"{HOME}/siting.npz",
        covariance=lambda wildcards: covariance_of(HOME.format(**wildcards)),
        fitted=f"{HOME}/checks/covariance",
        files=lambda wildcards: users_files(wildcards.home, "reality"),
        origin=origin_of("reality", home=HOME),
    output:
        f"{HOME}/{outputs.SIMULATOR_ERROR}",
        f"{HOME}/{outputs.RECORDS}",
    log:
        f"{HOME}/logs/learn_simulator_error.log",
    benchmark:
        f"{HOME}/benchmarks/learn_simulator_error.tsv"
    priority: 5
    conda:
        "../../envs/data.yaml"
    resources:
        **asks("reality", 2000, copies=2),
    shell:
        job("fitting.learn_simulator_error", "home")


for rule_name, engine, trees, strategies, models in design_rules():

    rule:
        name:
            rule_name
        input:
            unpack(design_inputs),
            checked=f"{HOME}/checks/n{{n}}",
        output:
            outputs.design_files(f"{HOME}/{DESIGN}", models),
        log:
            f"{HOME}/logs/{DESIGN}.log",
        benchmark:
            f"{HOME}/benchmarks/{DESIGN}.tsv"
        wildcard_constraints:
            tree=trees,
            strategy="|".join(strategies) or "(?!)",
        # The first seed of each size goes ahead, and the others find its compiled code.
        priority: (lambda wildcards: 2 * (wildcards.seed == "0")) if engine == "jax" else 0
        group:
            RUN.requests.group(DESIGN_COSTS[engine][0])
        conda:
            f"../../envs/{'gpu' if engine == 'jax' and RUN.requests.gpu else engine or 'core'}.yaml"
        threads: cores
        resources:
            **RUN.requests.of_design(engine),
        params:
            python=BAYESNEWTON_PYTHON if engine == "bayesnewton" else PYTHON,
        shell:
            job("fitting.design", "home", *DESIGN_KEYS, python="{params.python}")


# Fit a further variable's models at the sites of a design.
rule design_further:
    input:
        unpack(further_design_inputs),
    output:
        outputs.design_files(f"{STUDY}/{DESIGN}/also/{{variable}}", SHARED.models),
    log:
        f"{STUDY}/logs/{DESIGN}/also/{{variable}}.log",
    benchmark:
        f"{STUDY}/benchmarks/{DESIGN}/also/{{variable}}.tsv"
    group:
        RUN.requests.group("design_without_jax", "further")
    conda:
        "../../envs/core.yaml"
    threads: cores
    resources:
        **RUN.requests.of_design(None),
    shell:
        job("fitting.design_further", "study", "variable", *DESIGN_KEYS)
