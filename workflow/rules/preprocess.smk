rule origin:
    input:
        marker=lambda wildcards: local(RUN.marker(wildcards.home, wildcards.stage)),
        files=lambda wildcards: users_files(wildcards.home, wildcards.stage),
    output:
        f"{HOME}/origin/{{stage,[a-z]+}}.json",
    log:
        f"{HOME}/logs/origin/{{stage}}.log",
    priority: 10
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("check", 500),
    shell:
        job("fitting.origin", "home", "stage", more="")


rule demo:
    output:
        directory("resources/demo/{size,paper|tiny}-{seed}"),
    log:
        "resources/logs/demo/{size}-{seed}.log",
    benchmark:
        "resources/benchmarks/demo/{size}-{seed}.tsv"
    conda:
        "../../envs/data.yaml"
    resources:
        **asks("demo", 1000),
    shell:
        job("fitting.demo", "size", "seed", more="output={output:q}")


rule download:
    output:
        "resources/downloads/{blob,[0-9a-f]+}/{name,[^/]+}",
    log:
        "resources/logs/download/{blob}/{name}.log",
    benchmark:
        "resources/benchmarks/download/{blob}/{name}.tsv"
    localrule: True  # compute nodes often have no internet
    conda:
        "../../envs/data.yaml"
    resources:
        **asks("download", 500),
    params:
        url=lambda wildcards: URLS[wildcards.blob],
    shell:
        job("fitting.download", "blob", more="url={params.url:q} output={output:q}")


rule preprocess:
    input:
        files=sources,
        first=lambda wildcards: of_first(wildcards, "field.zarr"),
        origin=origin_of("field", home=HOME),
    output:
        directory(f"{HOME}/field.zarr"),
    log:
        f"{HOME}/logs/preprocess.log",
    benchmark:
        f"{HOME}/benchmarks/preprocess.tsv"
    conda:
        "../../envs/data.yaml"
    resources:
        **asks("preprocess", 2000),
    shell:
        job("fitting.preprocess", "home")


# There is one job for each period and each size, so that changing one redoes nothing that rests on the others.
rule check_periods:
    input:
        field=f"{HOME}/field.zarr",
        origin=origin_of("{check}", home=HOME),
    output:
        touch(f"{HOME}/checks/{{check,train|test}}"),
    log:
        f"{HOME}/logs/check_periods/{{check}}.log",
    benchmark:
        f"{HOME}/benchmarks/check_periods/{{check}}.tsv"
    priority: 10
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        **asks("check", 1000),
    shell:
        job("fitting.check", "home", "check")


use rule check_periods as check_sensors with:
    input:
        siting=f"{HOME}/siting.npz",
        origin=origin_of("siting", home=HOME),
    output:
        touch(f"{HOME}/checks/{{check,n[1-9][0-9]*}}"),
    log:
        f"{HOME}/logs/check_sensors/{{check}}.log",
    benchmark:
        f"{HOME}/benchmarks/check_sensors/{{check}}.tsv"
    localrule: True  # this alone is not inherited


rule siting:
    input:
        field=f"{HOME}/field.zarr",
        files=lambda wildcards: users_files(wildcards.home, "siting"),
        first=lambda wildcards: of_first(wildcards, "siting.npz"),
        checked=f"{HOME}/checks/train",
        origin=origin_of("siting", home=HOME),
    output:
        f"{HOME}/siting.npz",
    log:
        f"{HOME}/logs/siting.log",
    benchmark:
        f"{HOME}/benchmarks/siting.tsv"
    priority: 10
    conda:
        "../../envs/data.yaml"
    resources:
        **asks("siting", 1000, copies=1.5),
    shell:
        job("fitting.siting", "home")
