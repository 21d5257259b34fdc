import numpy as np
import pytest
from scipy.special import expit

import cocfed
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.documents.study import Assignment
from cocfed_site.agent.preparation import prepare
from cocfed_site.models import summarise, summarise_at
from cocfed_site.policy.rules import Policy
from cocfed_site.tables.table import Table
from tests.support.families import MODELS, glm, simulate
from tests.support.hospital import assignment

ANCHORED = [name for name, model in MODELS.items() if model.traits.anchored]
LOGISTIC = Model.parse({"family": "logistic", "formula": "y ~ x + z"})


@pytest.mark.parametrize("name", ANCHORED)
def test_at_its_own_estimate_a_site_sends_its_own_fit(name):
    design, _ = simulate(name, np.random.default_rng(0), 400)
    own = summarise(design, MODELS[name], site="a", rounds=0)
    anchored = summarise_at(design, MODELS[name], own.theta, site="a")
    for field in ("theta", "V", "Q"):
        assert getattr(anchored, field) == pytest.approx(getattr(own, field), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("name", ["linear", "logistic", "poisson"])
def test_the_step_is_newtons_on_statsmodels_score_and_hessian(name):
    design, theta = simulate(name, np.random.default_rng(1), 300)
    reference, anchor = glm(design, MODELS[name]).model, theta + 0.3
    scores = reference.score_obs(anchor, scale=1.0)
    information = -reference.hessian(anchor, scale=1.0)
    summary = summarise_at(design, MODELS[name], anchor, site="a")
    assert summary.theta == pytest.approx(anchor + np.linalg.solve(information, scores.sum(axis=0)))
    assert pytest.approx(information / 300) == summary.V
    assert pytest.approx(scores.T @ scores / 300) == summary.Q


@pytest.mark.parametrize("family", ["linear", "logistic", "poisson", "robust"])
def test_a_constant_column_leaves_the_other_terms_informed(family):
    rng = np.random.default_rng(2)
    y = rng.normal(size=200) if family == "robust" else rng.integers(0, 2, 200)
    frame = {"y": y, "x": rng.normal(size=200), "z": np.zeros(200)}
    whole = cocfed.fit(frame, {"family": family, "formula": "y ~ x + z"}, at=[0.1, 0.2, 0.3])
    without = cocfed.fit(frame, {"family": family, "formula": "y ~ x"}, at=[0.1, 0.2])
    assert whole.informed.tolist() == [True, True, False]
    assert whole.theta == pytest.approx([*without.theta, 0.3])


def test_a_quantile_has_no_anchored_summary():
    with pytest.raises(Refusal, match="no anchored summary"):
        cocfed.fit({"y": np.arange(40.0)}, {"family": "quantile", "formula": "y ~ 1"}, at=[0])


def later_pass(anchor, model=LOGISTIC, n=200, y=None, z=None, **policy):
    rng = np.random.default_rng(3)
    x = rng.normal(size=n)
    y = (rng.random(n) < expit(x)) * 1.0 if y is None else y(x)
    numbers = {"x": x, "y": y, "z": rng.normal(size=n) if z is None else z}
    asked = Assignment.parse(assignment(model=model, passes=5, pass_number=2, anchor=anchor))
    return prepare(asked, lambda _: Table(n, numbers, {}), Policy(**policy), 0).answer


@pytest.mark.parametrize("y", [lambda x: (x > 0) * 1.0, np.zeros_like], ids=["split", "no event"])
def test_a_site_with_no_fit_answers_at_an_anchor(y):
    answer = later_pass([0, 1, 0], y=y)
    assert answer.summary.n == 200
    assert answer.replicates == []


@pytest.mark.parametrize(
    ("anchor", "code"),
    [
        (None, "invalid_anchor"),
        ([0, 1], "invalid_anchor"),
        ([0, 1, 0, 0], "invalid_anchor"),
        ([0, float("nan"), 0], "invalid_anchor"),
        ([0, float("inf"), 0], "invalid_anchor"),
        ([0, 500, 0], "extreme_anchor"),  # Only the patients nearest to x = 0 have any curvature.
        ([-60, 20, 0], "extreme_anchor"),  # Only the patient with the largest x has.
        ([1e6, 0, 0], "extreme_anchor"),
    ],
)
def test_a_bad_anchor_gets_a_named_refusal(anchor, code):
    assert later_pass(anchor).refusal.code == code


def test_an_anchor_that_puts_the_score_variance_on_one_patient_is_refused():
    """V̂ of least squares is the same at any anchor, so only the guard on Q̂ can see this."""
    model = Model.parse({"family": "linear", "formula": "y ~ x + z"})

    def y(x):
        return x + 1e-3 * np.sin(np.arange(len(x))) + (np.arange(len(x)) == 7)

    assert later_pass([0, 1, 0], model, y=y).refusal.code == "extreme_anchor"
    assert later_pass([0, 0, 0], model, y=y).summary


@pytest.mark.parametrize(("rows", "code"), [(0, None), (1, "small_cell"), (4, "small_cell")])
def test_an_empty_cell_may_take_part_but_a_small_one_may_not(rows, code):
    refusal = later_pass([0, 1, 0], z=(np.arange(200) < rows) * 1.0).refusal
    assert (refusal and refusal.code) == code


def test_the_policy_caps_the_passes():
    asked = Assignment.parse(assignment(passes=10, pass_number=6, anchor=[0.0] * 3))
    Policy(max_passes=6).check_study(asked, 0)
    with pytest.raises(Refusal) as refusal:
        Policy().check_study(asked, 0)
    assert refusal.value.code == "too_many_passes"
