"""Random tables of ordinary patients, as unlike one another as hospitals' exports are."""

import numpy as np
import pandas as pd

COLUMNS = {
    "age": lambda rng, n: rng.integers(18, 95, n),
    "sbp": lambda rng, n: (rng.normal(140, 20, n) / 5).round() * 5,
    "bmi": lambda rng, n: rng.normal(27, 4, n).round(1),
    "died": lambda rng, n: rng.binomial(1, rng.uniform(0.02, 0.5), n),
    "stage": lambda rng, n: rng.integers(1, 5, n),
    "visits": lambda rng, n: rng.poisson(rng.uniform(0.2, 5), n),
    "days": lambda rng, n: np.ceil(rng.lognormal(1.5, 1.2, n)),
    "cost": lambda rng, n: rng.lognormal(7, 2, n).round(2),
    "creatinine": lambda rng, n: rng.lognormal(0, 0.4, n).round(2),
    "score": lambda rng, n: rng.normal(size=n),
    "change": lambda rng, n: rng.normal(0, 3, n).round(),
    "dose": lambda rng, n: rng.choice([0, 0, 0, 2.5, 5, 10, 20], n),
    "year": lambda rng, n: np.sort(rng.integers(2015, 2025, n)),
    "sex": lambda rng, n: rng.choice(["F", "M"], n),
    "ward": lambda rng, n: rng.choice(["ICU", "Stroke unit", "Day ward"], n),
}


def register(rng, n=None, columns=None):
    """Some have gaps, identifiers, sorted rows or several rows for each patient."""
    n = n or int(np.exp(rng.uniform(np.log(10), np.log(600))))
    columns = columns or rng.choice(list(COLUMNS), rng.integers(2, 11), replace=False).tolist()
    frame = pd.DataFrame({name: COLUMNS[name](rng, n) for name in columns})
    if rng.random() < 0.2:
        first = np.sort(rng.integers(0, n, n))
        frame[columns[::2]] = frame[columns[::2]].iloc[first].reset_index(drop=True)
    if rng.random() < 0.5:
        frame = frame.mask(rng.random(frame.shape) < rng.uniform(0, 0.3, len(columns)) ** 2 * 3)
    if rng.random() < 0.3:
        frame = frame.sort_values(columns[0], ascending=rng.random() < 0.5, ignore_index=True)
    if (kind := rng.random()) < 0.7:
        numbers = np.arange(n) + rng.choice([1, 1001])
        frame.insert(0, "id", numbers if kind < 0.4 else [f"P{number}" for number in numbers])
    return frame
