import re
from datetime import datetime

import pytest
from runs import TINY_STUDY
from snakemake.common.configfile import load_configfile

from sensorsite import project
from sensorsite.config import _keys, idle_keys, read_config, resolve, schema
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.periods import parse_period
from sensorsite.core.typed_yaml import as_typed
from sensorsite.study.study import designs_of

TEXT = "studies:\n  - name: Besançon\n    paths: wrfout*\n    train: [2015-03-02, 2015-03-04 05:00:00]\n" + (
    "    test: [2015-03-04T06:00, 2015-03-05]\n    region:\nsensors: 4\n"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    config = resolve(read_config(tmp_path / "c.yaml"))
    study = config["studies"][0]
    assert (study["name"], study["paths"], config["sensors"]) == ("Besançon", ["wrfout*"], [4])
    assert parse_period(study["train"]) == [(datetime(2015, 3, 2), datetime(2015, 3, 4, 5))]
    assert parse_period(study["test"]) == [(datetime(2015, 3, 4, 6), datetime(2015, 3, 5, 23, 59, 59))]


def test_periods_take_zones_wrf_spelling_and_several_ranges():
    assert parse_period([["2015-3-2 6:00+01:00", "2015-03-03_00:00:00"], ["2016/03/02", "2016-03-02 12:00 UTC"]]) == [
        (datetime(2015, 3, 2, 5), datetime(2015, 3, 3)),
        (datetime(2016, 3, 2), datetime(2016, 3, 2, 12)),
    ]


def test_nothing_of_the_demo_leaks_into_a_config_with_studies():
    assert "mi" in resolve({"seeds": 1})["strategies"]
    config = resolve({"studies": [TINY_STUDY]})
    assert config["strategies"] == ["mil", "mil_empirical", "uniform", "lhs", "mes", "imse"]
    assert len(designs_of(config, [5])) == 3 + 3 + 10 + 10
    assert len(designs_of(config, [6])) == 3 + 3 + 10 + 10 + 3 + 3


@pytest.mark.parametrize(
    ("top", "study", "words"),
    [
        ({"sensor": [3]}, {}, "unknown key `sensor`. Did you mean `sensors`?"),
        ({}, {"region": {"bbx": []}}, "unknown key `bbx` in studies[0].region. Did you mean `bbox`?"),
        ({}, {"train": None, "trian": []}, "Did you mean `train`?"),
        ({}, {"budget": 3}, "It belongs under `studies.constraints`."),
        ({"strategies": ["MIL"]}, {}, "Did you mean `mil`?"),
        ({"sensors": [501]}, {}, "A network has 1 to 500 sensors"),
        ({"sensors": list(range(1, 400)), "random_seeds": 100}, {}, "the limit is 5,000 designs"),
        ({"strategies": ["mes"], "sensors": [5]}, {}, "not defined for n < 6"),
        ({}, {"test": ["2013-06-04T23:00", "2013-06-06"]}, "overlap"),
        ({}, {"test": ["06/05/2013", "06/06/2013"]}, "Write the year first"),
        ({}, {"test": ["2013-06-06", "2013-06-05"]}, "ends before it starts"),
        ({}, {"demo": None}, "give `paths`"),
    ],
)
def test_a_mistake_gets_its_cause_and_remedy(top, study, words):
    with pytest.raises(SensorsiteError, match=re.escape(words)):
        resolve({"studies": [TINY_STUDY | study], **top})


@pytest.mark.parametrize(
    ("text", "words"), [("seeds: 1\nseeds: 2\n", "line 2 gives `seeds` a second"), ("a:\n\tb: 1", "line 2")]
)
def test_broken_yaml_names_the_line(tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(SensorsiteError, match=words):
        read_config(tmp_path / "c.yaml")


def test_the_bundled_configs_are_valid_and_every_key_is_documented():
    for path in (project.ROOT / "config").glob("*.yaml"):
        resolve(read_config(path))
    manual = (project.ROOT / "config" / "README.md").read_text(encoding="utf-8")
    assert [key for key, _ in _keys(schema()) if not re.search(rf"[`.]{key}[`.]", manual)] == []


TYPED = """studies:
  - name: {name}
    paths: [010]
    variable: NO
    region: {{land: no}}
    tables: {{timezone: {zone}, day_first: yes, columns: {{time: 1, value: "2"}}}}
    train: [2015030206, 2015030405]
    test: [20150305, 2015-03-06]
seeds: 010
max_steps: 1_000
"""


@pytest.mark.parametrize(
    ("name", "zone"), [("2015_06", "-7:00"), ("2015.10", "-0700"), ("on", "+5:30"), ("1e3", "+10")]
)
@pytest.mark.parametrize("by_snakemake", [False, True])
def test_values_are_read_as_they_were_typed(tmp_path, name, zone, by_snakemake):
    (path := tmp_path / "c.yaml").write_text(TYPED.format(name=name, zone=zone))
    config = resolve(as_typed(load_configfile(path), [path]) if by_snakemake else read_config(path))
    study = config["studies"][0]
    assert (study["name"], study["paths"], study["variable"], study["region"]) == (name, ["010"], "NO", {"land": False})
    assert study["tables"] == {"timezone": zone, "day_first": True, "columns": {"time": 1, "value": "2"}}
    assert parse_period(study["train"]) == [(datetime(2015, 3, 2, 6), datetime(2015, 3, 4, 5))]
    assert parse_period(study["test"]) == [(datetime(2015, 3, 5), datetime(2015, 3, 6, 23, 59, 59))]
    assert (config["seeds"], config["max_steps"]) == (10, 1000)


def test_a_zone_that_became_a_number_and_a_number_in_base_sixty_are_refused(tmp_path):
    with pytest.raises(SensorsiteError, match=r"timezone: -420 .* in quotes"):
        resolve({"studies": [TINY_STUDY | {"tables": {"timezone": -420}}]})
    (tmp_path / "c.yaml").write_text("seeds: 1:30")
    with pytest.raises(SensorsiteError, match="seeds: '1:30' is not"):
        resolve(read_config(tmp_path / "c.yaml"))


def test_a_config_in_another_code_page_is_refused(tmp_path):
    (tmp_path / "c.yaml").write_bytes(TEXT.replace("Besançon", "Москва").encode("cp1251"))
    with pytest.raises(
        SensorsiteError, match=r"line 2: the encoding is neither UTF-8 nor Windows-1252\. Save the file as UTF-8\.$"
    ):
        read_config(tmp_path / "c.yaml")


def test_keys_without_effect_are_named():
    def idle(**given):
        given = {"studies": [TINY_STUDY], "strategies": ["mil_empirical"], "models": ["empirical"], **given}
        return re.findall(r"`(\w+)` has no", " ".join(idle_keys(given, resolve(given), {TINY_STUDY["name"]: []})))

    assert idle(seeds=2, random_seeds=2, likelihood="poisson", experiment_settings={}) == [
        "random_seeds",
        "likelihood",
        "experiment_settings",
    ]
    assert idle(studies=[TINY_STUDY | {"tables": {"decimal": ","}}]) == ["tables"]
    assert idle(likelihood="poisson", models=["paper"]) == []
