"""The International Stroke Trial, by country. The figures come from a separate implementation."""

import json

import pytest

from tests.support.command import cocfed


def rehearse(public_data, *options):
    formula = "poor_outcome ~ age + sex + sbp + alert + aspirin"
    study = ["--by", "country", "--family", "logistic", "--formula", formula, "--seed", 0]
    return json.loads(cocfed("run", public_data / "ist.csv", *study, "--json", *options).stdout)


def test_26_countries_answer_10_refuse_and_one_shot_finds_five_blocks(public_data):
    found = rehearse(public_data, "--method", "one-shot", "--method", "multi-round")
    small = ["CHIL", "DENM", "EIRE", "FRAN", "JAPA", "ROMA", "SLOV", "SRI"]
    assert {site["site"]: site["code"] for site in found["excluded"]} == {
        **dict.fromkeys(small, "too_few_rows"),
        **dict.fromkeys(["HUNG", "USA"], "separation"),
    }
    assert found["homogeneity"]["test"] == "cochran"
    assert found["homogeneity"]["statistic"] == pytest.approx(4.848249e9, rel=1e-6)
    assert found["homogeneity"]["p_value"] == pytest.approx(6.505e-16, rel=1e-3, abs=0)
    assert [" ".join(block["sites"]) for block in found["blocks"]] == [
        "ARGE AUSL BELG CANA FINL INDI NEW POLA SPAI",
        "AUST BRAS CZEC HONG NORW PORT SWIT TURK",
        "GREE ISRA SING SOUT SWED",
        "ITAL NETH SLOK",
        "UK",
    ]
    assert [other["method"] for other in found["agreement"]] == ["multi-round"]


@pytest.mark.slow
def test_the_countries_form_one_block_on_the_effect_of_aspirin(public_data):
    found = rehearse(public_data, "--compare", "aspirin[Y]", "--rounds", 10)
    [block] = found["blocks"]
    aspirin = found["terms"].index("aspirin[Y]")
    assert len(block["sites"]) == 28
    assert found["homogeneity"]["p_value"] == pytest.approx(0.3, abs=0.1)
    assert block["estimate"][aspirin] == pytest.approx(-0.07, abs=0.01)
    assert block["standard_error"][aspirin] == pytest.approx(0.035, abs=0.002)
