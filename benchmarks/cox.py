"""A Cox fit and 100 refits, beside R's `coxph.fit` or, where R is absent, statsmodels."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from statsmodels.duration.hazard_regression import PHReg

from benchmarks.fitting import ACCURACY, ROUNDS, our_fit, resamples
from benchmarks.harness import Case, Row, at_most, best_time, faster
from cocfed_shared.algebra.arrays import Floats
from cocfed_shared.documents.model import Model
from cocfed_site.models.design import Design, build_design
from cocfed_site.tables.table import Table

_TERMS = 10


def _cohort(n: int, ties: str) -> tuple[Design, Model]:
    """Whole days of follow-up, for up to five years. About half of the patients die."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((_TERMS, n))
    death = rng.exponential(1100 * np.exp(np.linspace(-0.3, 0.3, _TERMS) @ X))
    end = rng.uniform(0, 1826, n)
    numbers = {f"x{j}": x for j, x in enumerate(X)}
    formula = f"Surv(days, died) ~ {' + '.join(numbers)}"
    model = Model.parse({"family": "cox", "formula": formula, "ties": ties})
    numbers |= {"days": np.ceil(np.minimum(death, end)), "died": (death < end) * 1.0}
    return build_design(Table(n, numbers, {}), model), model


def _has_r() -> bool:
    probe = ["Rscript", "-e", "library(survival)"]
    found = shutil.which(probe[0]) is not None
    return found and not subprocess.run(probe, capture_output=True).returncode


def _in_r(design: Design, ties: str) -> tuple[float, Floats]:
    """R's own CPU time for the whole job, and its replicates."""
    with TemporaryDirectory() as folder:
        np.vstack([design.stop, design.y, design.X.T]).tofile(Path(folder, "data"))
        resamples(design.n).tofile(Path(folder, "counts"))
        settings = map(str, [design.n, _TERMS, ROUNDS, ties, ACCURACY])
        script = Path(__file__).with_suffix(".R").resolve()
        subprocess.run(["Rscript", script, *settings], cwd=folder, check=True)
        result = np.fromfile(Path(folder, "result"))
    return float(result[0]), result[1:].reshape(ROUNDS, _TERMS)


def _in_statsmodels(design: Design, ties: str) -> tuple[float, Floats]:
    """It is so slow that one refit's time stands for each of the hundred."""
    found = [None]

    def fit(rows: np.ndarray) -> None:
        model = PHReg(design.stop[rows], design.X[rows], design.y[rows], ties=ties)
        found.append(model.fit(start_params=found[-1], tol=ACCURACY).params)

    rows = np.arange(design.n)
    whole = best_time(partial(fit, rows), 1)
    refit = best_time(partial(fit, rows.repeat(resamples(design.n)[0])), 1)
    return whole + ROUNDS * refit, np.array(found[-1:])


def _work(n: int, ties: str) -> str:
    return f"Cox fit and {ROUNDS} refits, {ties.title()}'s ties, n = {n:,}, p = {_TERMS}"


def beside_the_peer(ties: str, target: float, n: int = 100_000) -> Iterator[Row]:
    design, model = _cohort(n, ties)
    name, peer = ("R (coxph.fit)", _in_r) if _has_r() else ("statsmodels (PHReg)", _in_statsmodels)
    replicates, ours, theirs = our_fit(design, model).replicates, [], []
    for _ in range(2):
        seconds, thetas = peer(design, ties)
        theirs.append(seconds)
        ours.append(best_time(partial(our_fit, design, model)))
    apart = np.abs(replicates[: len(thetas)] - thetas).max()
    print(f"  {name}: replicates within {apart:.1e} of ours", file=sys.stderr)
    np.testing.assert_array_less(apart, ACCURACY)
    yield faster(_work(n, ties), name, min(ours), min(theirs), target)


def million_rows(n: int = 1_000_000) -> Iterator[Row]:
    for ties in ("breslow", "efron"):
        jobs = _cohort(n, ties), _cohort(n // 10, ties)
        turns = [[best_time(partial(our_fit, *job), 1) for job in jobs] for _ in range(3)]
        yield at_most(_work(n, ties), f"n = {n // 10:,}", *np.min(turns, axis=0), 13)


CASES: dict[str, Case] = {
    "cox-breslow": partial(beside_the_peer, "breslow", 8),
    "cox-efron": partial(beside_the_peer, "efron", 5),
    "cox-million-rows": million_rows,
}
