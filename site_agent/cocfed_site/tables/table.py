"""The rows that a model uses, as the reader hands them to the policy and the fit."""

from dataclasses import dataclass

from cocfed_shared.algebra.arrays import Floats, Ints


@dataclass(frozen=True)
class Table:
    """Complete cases only, keyed by the study's column names.

    `numbers` are finite. `factors` hold each row's index into the model's declared levels.
    `notes` say in sentences what the reader dropped, skipped or assumed. They stay at the site.
    """

    n: int
    numbers: dict[str, Floats]
    factors: dict[str, Ints]
    notes: tuple[str, ...] = ()
