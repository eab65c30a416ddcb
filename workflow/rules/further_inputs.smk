# The paths, inputs and settings of the rules in further.smk.

FURTHER = "{study}/also/{variable}"
FURTHER_DESIGN = f"{DESIGN}/also/{{variable}}"


def further_settings(*keys, **more):
    return lambda wildcards: as_json(pick(STUDIES[FURTHER.format(**wildcards)], *keys), more)


def further_origin(wildcards):
    stages = ["field", "siting", *(["covariance", "reality"] if covariance_for(bases_of(MODELS)) else [])]
    return origin_of(*stages, study=FURTHER.format(**wildcards)) + origin_of("designs", "joint", study=wildcards.study)


def further_evaluation_settings(wildcards):
    study = STUDIES[FURTHER.format(**wildcards)]
    return as_json(pick(study, "extreme_error"), period=study["test"])


def every_variable(name):
    return lambda wildcards: [f"results/{wildcards.study}/{name}", *of_further(wildcards.study, name)]
