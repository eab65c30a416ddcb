"""The table of stages covers the config, and each rule declares what its job reads."""

import json
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from sensorsite.config import resolve, schema, studies_of
from sensorsite.study.stages import DERIVED, STAGES, Settings
from sensorsite.study.work import Work


def test_each_key_of_a_config_has_a_type_and_a_stage_unless_it_changes_no_result():
    top = schema()["properties"]
    written = {*top, *top["studies"]["items"]["properties"]}
    staged = {key for stage in STAGES.values() for key in stage.keys}
    assert staged == set(Settings.__annotations__)
    assert staged - written == set(DERIVED)
    assert written - staged == {"studies", "demo", "download", "experiments", "device", "dask_scheduler"}


@pytest.mark.parametrize("stage", STAGES.values(), ids=STAGES)
def test_a_stage_s_function_exists_and_its_files_are_among_its_keys(stage):
    assert not stage.function or callable(resolve_name(f"sensorsite.{stage.function}"))
    assert {key.partition(".")[0] for key in stage.files} <= set(stage.keys)


def test_a_job_sees_only_the_settings_of_the_stages_that_its_rule_names():
    (study,) = studies_of(resolve({}))
    work = Work(study, study.variables[0], stages=("test", "scores"))
    assert set(work.settings) == {"test", "extreme_error"}
    with pytest.raises(AssertionError, match="must take the origin of siting"):
        work.run("siting")


@pytest.mark.parametrize("name", ["tiny_run", "run_of_several", "run_of_own_network"])
def test_each_rule_declares_every_file_that_its_job_reads(name, request):
    run = request.getfixturevalue(name)
    text = min(run.folder.glob(".snakemake/sensorsite/logs/*.log")).read_text(encoding="utf-8")
    jobs = re.findall(r"^    input: (.*)\n    output: (.*)\n    log: (.*)$", text, re.M)
    declared = {log: [run.folder / path for path in f"{ins}, {outs}".split(", ")] for ins, outs, log in jobs}
    opened = dict(map(json.loads, (run.folder / "opened.jsonl").read_text(encoding="utf-8").splitlines()))
    undeclared, count = [], 0
    for log, paths in opened.items():
        for path in (run.folder / path for path in paths if (run.folder / path).is_file()):
            count += 1
            if not any(path.is_relative_to(one) or (one.exists() and path.samefile(one)) for one in declared[log]):
                undeclared.append((Path(log).name, str(path.relative_to(run.folder))))
    assert count > (200 if name == "run_of_own_network" else 300) and undeclared == []
