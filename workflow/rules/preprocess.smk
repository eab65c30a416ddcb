rule origin:
    input:
        marker=lambda wildcards: local(f"{MARKERS}/{wildcards.study}/{wildcards.stage}"),
    output:
        record=f"{STUDY}/origin/{{stage,[a-z]+}}.json",
    log:
        f"{STUDY}/logs/origin/{{stage}}.log",
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes("check"),
    params:
        wanted=lambda wildcards: json.dumps(records_of(wildcards.study)[wildcards.stage]),
    shell:
        job("origin", "--wanted {params.wanted:q} --record {output.record:q}")


rule demo:
    output:
        folder=directory("resources/demo/{size,paper|tiny}-{seed}"),
    log:
        "resources/logs/demo/{size}-{seed}.log",
    benchmark:
        "resources/benchmarks/demo/{size}-{seed}.tsv"
    conda:
        "../../envs/data.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes("demo"),
    params:
        holds="temperature, humidity and wind",  # a season from before it held these is written again
    shell:
        job("demo", "--size {wildcards.size} --seed {wildcards.seed} --folder {output.folder:q}")


rule download:
    output:
        file="resources/downloads/{blob,[0-9a-f]+}/{name,[^/]+}",
    log:
        "resources/logs/download/{blob}/{name}.log",
    benchmark:
        "resources/benchmarks/download/{blob}/{name}.tsv"
    localrule: True  # compute nodes often have no internet
    conda:
        "../../envs/data.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes("download"),
    params:
        url=download_url,
    shell:
        job("download", "--url {params.url:q} --git-blob {wildcards.blob} --file {output.file:q}")


rule preprocess:
    input:
        files=source_files,
        first=of_first("field.zarr"),
        origin=origin_of("field"),
    output:
        field=directory(f"{STUDY}/field.zarr"),
    log:
        f"{STUDY}/logs/preprocess.log",
    benchmark:
        f"{STUDY}/benchmarks/preprocess.tsv"
    conda:
        "../../envs/data.yaml"
    resources:
        mem_mb=memory(2000),
        runtime=minutes("preprocess"),
        scheduler=CONFIG.get("dask_scheduler", "none"),
    params:
        settings=source_settings,
    shell:
        job(
            "preprocess",
            "--first {input.first:q} --settings {params.settings:q} --scheduler {resources.scheduler:q} "
            "--field {output.field:q}",
        )


# One job for each period and each size, so that changing one redoes nothing that rests on the others.
rule check_periods:
    input:
        field=f"{STUDY}/field.zarr",
        origin=origin_of("{period}"),
    output:
        passed=touch(f"{STUDY}/checks/{{period,train|test}}"),
    log:
        f"{STUDY}/logs/check_periods/{{period}}.log",
    benchmark:
        f"{STUDY}/benchmarks/check_periods/{{period}}.tsv"
    priority: 10
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes("check"),
    params:
        settings=lambda wildcards: as_json(pick(STUDIES[wildcards.study], wildcards.period)),
    shell:
        job("check_periods", "--field {input.field:q} --settings {params.settings:q}")


rule siting:
    input:
        field=f"{STUDY}/field.zarr",
        files=lambda wildcards: users_files(wildcards, "siting"),
        first=of_first("siting.npz"),
        checked=f"{STUDY}/checks/train",
        origin=origin_of("siting"),
    output:
        siting=f"{STUDY}/siting.npz",
    log:
        f"{STUDY}/logs/siting.log",
    benchmark:
        f"{STUDY}/benchmarks/siting.tsv"
    priority: 10
    conda:
        "../../envs/data.yaml"
    resources:
        mem_mb=memory(1000, copies=1.5),
        runtime=minutes("siting"),
    params:
        settings=study_settings(*SITING_KEYS),
    shell:
        job(
            "siting",
            "--field {input.field:q} --first {input.first:q} --settings {params.settings:q} --siting {output.siting:q}",
        )


rule check_sensors:
    input:
        siting=f"{STUDY}/siting.npz",
    output:
        passed=touch(f"{STUDY}/checks/n{{n}}"),
    log:
        f"{STUDY}/logs/check_sensors/n{{n}}.log",
    benchmark:
        f"{STUDY}/benchmarks/check_sensors/n{{n}}.tsv"
    priority: 10
    localrule: True
    conda:
        "../../envs/core.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes("check"),
    shell:
        job("check_sensors", "--siting {input.siting:q} --n {wildcards.n}")
