"""Figures from a literal implementation of the paper (studies.json), and published ones."""

import json
from pathlib import Path

import pytest

import cocfed

STUDIES = json.loads(Path(__file__).with_name("studies.json").read_text())
SETTINGS = {
    "one-shot": {"method": "one-shot"},
    "multi-round": {"method": "multi-round"},
    "cyclic, plateau 2": {"method": "cyclic", "plateau": 2},
    "cyclic, plateau 12": {"method": "cyclic", "plateau": 12},
    **{f"shrinkage, u {u}": {"method": "shrinkage", "u": u} for u in (1, 2, 4)},
}


@pytest.fixture(params=STUDIES, ids=lambda study: study["name"])
def study(request):
    return request.param


@pytest.fixture
def summaries(study):
    return [cocfed.Summary(**site) for site in study["sites"]]


def test_the_global_test_meets_the_reference(study, summaries):
    found = cocfed.homogeneity_test(summaries, test="cochran").model_dump()
    for name, expected in study["homogeneity"].items():
        assert found[name] == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_two_block_test_meets_the_reference(study, summaries):
    expected = study["fusion"]
    found = cocfed.fusion_test(summaries, a=expected["a"], b=expected["b"], test="cochran")
    assert found.statistic == pytest.approx(expected["statistic"], rel=1e-6)
    assert found.p_value == pytest.approx(expected["p_value"], rel=1e-6)


def test_power_meets_the_reference(study, summaries):
    found = cocfed.power(summaries, study["power"]["offsets"], study["alpha"], test="cochran")
    assert found == pytest.approx(study["power"]["value"], rel=1e-6)


def test_the_pooled_estimate_meets_the_reference(study, summaries):
    (block,) = cocfed.partition(summaries, "shrinkage", u=1e6).blocks
    assert block.estimate == pytest.approx(study["aee"], rel=1e-9)


@pytest.mark.parametrize("name", SETTINGS)
def test_each_algorithm_gives_the_reference_partition(study, summaries, name):
    found = cocfed.partition(summaries, alpha=study["alpha"], **SETTINGS[name])
    assert [block.sites for block in found.blocks] == study["partitions"][name]


def test_wald_gives_the_q_of_berkeys_five_trials():
    """Berkey et al. (1998), with the figure that metafor's manual gives."""
    trials = [
        (14, 0.47, -0.32, 0.0075, 0.0077, 0.0030),
        (15, 0.20, -0.60, 0.0057, 0.0008, 0.0009),
        (78, 0.40, -0.12, 0.0021, 0.0014, 0.0007),
        (89, 0.26, -0.31, 0.0029, 0.0015, 0.0009),
        (16, 0.56, -0.39, 0.0148, 0.0304, 0.0072),
    ]
    summaries = [
        cocfed.Summary.from_covariance(f"n{n}", n, [x, y], [[xx, xy], [xy, yy]])
        for n, x, y, xx, yy, xy in trials
    ]
    found = cocfed.homogeneity_test(summaries, test="wald")
    assert (round(found.statistic, 4), found.degrees_of_freedom) == (128.2267, 8)
