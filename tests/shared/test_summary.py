import numpy as np
import pytest

from cocfed import Summary, SummaryError

GOOD = {"site": "a", "n": 100, "theta": [1, 2], "V": [[2, 1], [1, 2]], "Q": [[1, 0], [0, 3]]}
UNITS = np.outer([1e7, 1e-4], [1e7, 1e-4])


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("n", 0),
        ("n", 2.5),
        ("n", True),
        ("n", float("nan")),
        ("theta", [1, np.nan]),
        ("theta", []),
        ("theta", "one"),
        ("V", np.eye(3)),
        ("V", [[1, 0], [0]]),
        ("V", [[1, 1], [1, 1]]),
        ("V", [[2, 1], [0, 2]]),
        ("V", np.ones((2, 2)) * UNITS),
        ("Q", np.zeros((2, 2))),
        ("Q", [[1, 2], [2, 1]]),
        ("Q", [[0, 1e-9], [1e-9, 1]]),
        ("Q", np.diag([1, -1]) * UNITS),
        ("Q", [[np.inf, 0], [0, 1]]),
        ("replicates", [[1, 2, 3]]),
        ("terms", ["age", "age"]),
    ],
)
def test_an_impossible_summary_names_its_field(field, value):
    with pytest.raises(SummaryError, match=f"`{field}`") as caught:
        Summary(**GOOD | {field: value})
    assert caught.value.field == field


def test_a_column_in_the_millions_beside_one_in_thousandths_is_fine():
    scaled = Summary(**GOOD | {"V": GOOD["V"] * UNITS, "Q": GOOD["Q"] * UNITS})
    assert scaled.covariance * UNITS == pytest.approx(np.array([[7, -8], [-8, 13]]) / 900)


def test_a_covariance_comes_back_and_is_the_spread_of_gaussian_replicates():
    covariance = np.array([[4.0, -1.0], [-1.0, 0.5]])
    summary = Summary.from_covariance("a", 50, [1, 2], covariance)
    assert summary.covariance == pytest.approx(covariance)
    assert np.linalg.inv(50 * covariance) == pytest.approx(summary.Q)
    drawn = summary.gaussian_replicates(40_000, np.random.default_rng(0))
    assert np.cov(drawn.T) == pytest.approx(covariance, rel=0.04)
    assert drawn.mean(axis=0) == pytest.approx([1, 2], abs=0.04)


def test_a_summary_keeps_its_own_copy_of_the_numbers():
    theta = np.array([1.0, 2.0])
    summary = Summary(**GOOD | {"theta": theta})
    theta[0] = np.nan
    assert summary.theta.tolist() == [1, 2]
