"""How well each method finds planted groups, beside k-means and the known-coefficient limit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from benchmarks.validation.studies import repeated
from cocfed.simulation.grid import Variant, score_methods
from cocfed.simulation.scenario import Scenario, SimulatedStudy
from cocfed.simulation.scores import Score, as_blocks, average, score

METHODS = [Variant("best-first"), Variant("multi-round", rounds=100)]
SETTINGS = [
    (Scenario(20, 4, 500, 0.5), "ari"),
    (Scenario(40, 6, 500, 0.5), "ari"),
    (Scenario(40, 6, 1000, 0.5), "exact_recovery"),
    (Scenario(40, 6, 2000, 1.0), "exact_recovery"),
    (Scenario(20, 20, 1000, 1.0), "exact_recovery"),
    # Weak signals, where a method that needs evidence to split is at its worst.
    (Scenario(20, 4, 200, 0.5), "ari"),
    (Scenario(20, 2, 500, 0.25), "ari"),
    (Scenario(20, 4, 2000, 0.15), "ari"),
    (Scenario(20, 20, 500, 0.5), "false_merge"),
]
MEASURES = {"ari": "ARI", "exact_recovery": "exact recovery", "false_merge": "false merges"}


def rows(studies: int) -> Iterator[list[str]]:
    yield ["K, L, n, δ", "Measure", "`best-first`", "`multi-round`", "k-means", "Limit"]
    for scenario, measure in SETTINGS:
        scores = repeated(partial(_score_all, scenario), studies)
        figures = [average(column)[measure] for column in zip(*scores, strict=True)]
        form = "{:.3f} ± {:.3f}" if measure == "ari" else "{:.1%} ± {:.1%}"
        setting = ", ".join(f"{value:g}" for value in vars(scenario).values())
        yield [setting, MEASURES[measure], *(form.format(*figure) for figure in figures)]


def _score_all(scenario: Scenario, number: int) -> list[Score]:
    study = scenario.draw(seed=0, study=number, rounds=100)
    peers = (
        score(as_blocks(dict(zip(study.groups, labels.tolist(), strict=True))), study.groups)
        for labels in (_k_means(study), _nearest_truth(study))
    )
    return [*score_methods(study, METHODS).values(), *peers]


def _k_means(study: SimulatedStudy) -> np.ndarray:
    """k-means on θ̂, with the k from 2 to 19 that has the best silhouette."""
    theta = np.array([summary.theta for summary in study.summaries])
    candidates = [
        KMeans(k, n_init=10, random_state=0).fit_predict(theta)
        for k in range(2, min(len(theta), 20))
    ]
    return max(candidates, key=lambda labels: silhouette_score(theta, labels))


def _nearest_truth(study: SimulatedStudy) -> np.ndarray:
    """Give each site the nearest of the true coefficients, which no real method knows."""
    gaps = [summary.theta - study.coefficients for summary in study.summaries]
    return np.array(
        [np.vecdot(d @ s.V, d).argmin() for d, s in zip(gaps, study.summaries, strict=True)]
    )
