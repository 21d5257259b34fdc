"""Survival data at a known truth, and Cox fits by code that shares nothing with ours."""

import json
import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

from cocfed_site.models.design import Design


def cohort(rng, n, effect=0.5, *, days=20):
    """Hazard ratios exp(`effect`) for `a` and exp(−0.4) for `b`, with ties unless `days` is None.

    `start` is a delayed entry, `w` a weight, and `id` joins rows in threes.
    """
    a, b = rng.normal(size=n), (rng.random(n) < 0.4) * 1.0
    start = np.where(rng.random(n) < 0.5, 0, rng.exponential(0.3, n))
    death, censoring = rng.exponential(np.exp(0.4 * b - effect * a)), rng.exponential(2, n)
    time = np.minimum(death, censoring)
    if days:
        time, start = np.ceil(time * days), np.floor(start * days)
    columns = {
        "start": start,
        "stop": start + time,
        "time": time,
        "died": (death < censoring) * 1.0,
    }
    extras = {"w": rng.lognormal(1, 0.6, n), "id": rng.permutation(n) // 3}
    return pd.DataFrame(columns | {"a": a, "b": b} | extras)


def design_of(frame, *, delayed=False, weighted=False, clustered=False):
    return Design(
        frame[["a", "b"]].to_numpy(),
        frame.died.to_numpy(),
        start=frame.start.to_numpy() if delayed else None,
        stop=(frame.stop if delayed else frame.time).to_numpy(),
        weights=frame.w.to_numpy() if weighted else None,
        cluster=frame.id.to_numpy() if clustered else None,
    )


def phreg(frame, ties, *, delayed=False):
    """statsmodels counts a row as at risk at its entry, so it enters a little later there."""
    entry = frame.start + 1e-9 if delayed else None
    time = frame.stop if delayed else frame.time
    return PHReg(time, frame[["a", "b"]], frame.died, entry=entry, ties=ties)


def literal_loss(design, theta, ties, weights):
    """Minus the log partial likelihood, one event time after another, as R's survival weighs it."""
    u, loss = design.X @ theta, 0.0
    risks, start = weights * np.exp(u), -1 if design.start is None else design.start
    for time in np.unique(design.stop[design.y == 1]):
        dead = (design.stop == time) & (design.y == 1)
        at_risk = risks[(start < time) & (time <= design.stop)].sum()
        fractions = np.arange(dead.sum()) / dead.sum() * (ties == "efron")
        loss += weights[dead].mean() * np.log(at_risk - fractions * risks[dead].sum()).sum()
        loss -= weights[dead] @ u[dead]
    return loss


@cache
def _has_r():
    probe = ["Rscript", "-e", "library(survival); library(sandwich)"]
    return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode


def in_r(frame, folder, fits):
    """The coefficients and covariance of each of R's `fits`, which call the data `d`."""
    if not _has_r():
        pytest.skip("R is not installed with survival and sandwich")
    frame.to_csv(folder / "d.csv", index=False)
    script = [
        'library(survival); library(sandwich); d <- read.csv("d.csv")',
        "tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13)",
        'show <- function(f, v = vcov(f)) cat("[", paste(c(coef(f), v), collapse = ","), "]\\n")',
        *(f"show({fit})" for fit in fits),
    ]
    (folder / "fit.R").write_text("\n".join(script))
    done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [np.array(json.loads(line)) for line in done.stdout.splitlines()]
    sizes = [int(np.sqrt(len(row))) for row in rows]
    return [(row[:p], row[p:].reshape(p, p)) for row, p in zip(rows, sizes, strict=True)]
