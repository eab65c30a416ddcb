"""The methods paragraph states a study's own data and settings, and cites what it names."""

import re

from fields import toy_field, toy_record

from sensorsite.config import resolve, studies_of
from sensorsite.data.store import Header
from sensorsite.design.registry import STRATEGIES
from sensorsite.report.methods import Methods
from sensorsite.report.references import REFERENCES

FIELD = toy_field()


def methods_of(study=None, days=0, synthetic=True, **top):
    own = {"name": "a", "paths": ["a.nc"], "train": ["2020-06-01"] * 2, "test": ["2020-06-02"] * 2} | (study or {})
    config = studies_of(resolve({"studies": [own], **top}))[0].shown
    header = Header(FIELD.times, FIELD.cells, "°C", "T_2 50%", synthetic, {})
    versions = {"sensorsite": "1.2", "snakemake": "9.3"}
    return Methods(header, config, toy_record(), {"train": "June", "test": "July"}, versions, days)


def test_the_paragraph_follows_the_study():
    study = {"simulated": False, "sensor_noise": 0.2, "constraints": {"min_distance_km": 3}}
    own = methods_of(study, 9, False, strategies=["mi", "uniform"], sensors=[4, 7], random_seeds=3).paragraph
    wanted = ["measured", "42 cells about 2.2 km apart", "step of 1 h", "fitted on June", "of 4 and 7 sensors"]
    wanted += ["(Krause et al., 2008)", "sampling with 3 seeds", "spacing of 3 km", "noise of 0.2 °C", "bootstrap"]
    assert [words for words in [*wanted, "sensorsite 1.2", "snakemake 9.3"] if words not in own] == []
    plain = methods_of(strategies=["uniform"], models=["empirical"]).paragraph
    assert "synthetic" in plain and not re.search("Krause|Waxman|spacing|bootstrap|kernel", plain)


def test_the_latex_escapes_names_and_cites_just_what_its_bibliography_holds():
    files = methods_of(days=9, strategies=list(STRATEGIES)).files()
    assert r"T\_2 50\%" in files["methods.tex"] and "T_2 50%" in files["methods.txt"]
    cited, held = (
        re.findall(r"\\cite\{(\w+)\}", files["methods.tex"]),
        re.findall(r"@\w+\{(\w+),", files["methods.bib"]),
    )
    assert set(cited) == set(held) == set(REFERENCES) and len(held) == len(REFERENCES)
    assert all(one.title in files["methods.txt"] for one in REFERENCES.values())
