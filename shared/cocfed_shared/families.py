"""One record for each family of model. Other code asks the record, and never compares the name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from cocfed_shared.names import Family

OutcomeShape = Literal["number", "binary", "count", "survival", "none"]


@dataclass(frozen=True)
class Traits:
    """What the code outside a family's own fitter needs to know of it."""

    words: str
    """Its name in a sentence, with a place for each option that belongs there."""
    outcome: OutcomeShape = "number"
    """What stands before `~`."""
    options: Mapping[str, object] = field(default_factory=dict)
    """The keys of a model that it takes, each with its default or None."""
    measure: str | None = None
    """What exp θ is a ratio of, where reports show that."""
    residual_scale: bool = False
    """Whether Q̂ takes its scale from residuals, which a site's own fit has made too small."""
    rough_sandwich: bool = False
    """Whether V̂ rests on an estimate of a density, so that replicates give a better covariance."""
    anchored: bool = False
    """Whether it has an anchored summary, and so can run further passes."""
    descriptive: bool = False
    """Whether θ̂ holds means of the rows that have them, any of which a site may withhold."""

    @property
    def has_events(self) -> bool:
        """Whether a site's information lies in its events rather than in its rows."""
        return self.outcome in ("binary", "count", "survival")


_REGRESSION = {"cluster": None, "weights": None}

FAMILIES: dict[Family, Traits] = {
    "linear": Traits(
        "linear regression", "number", _REGRESSION, residual_scale=True, anchored=True
    ),
    "logistic": Traits("logistic regression", "binary", _REGRESSION, measure="odds", anchored=True),
    "poisson": Traits(
        "Poisson regression",
        "count",
        _REGRESSION,
        measure="rate",
        residual_scale=True,
        anchored=True,
    ),
    "robust": Traits(
        "robust regression ({loss} loss{delta})",
        options={"loss": "huber", "delta": None, **_REGRESSION},
        residual_scale=True,
        anchored=True,
    ),
    "quantile": Traits(
        "quantile regression at τ = {tau:g}",
        options={"tau": 0.5, **_REGRESSION},
        rough_sandwich=True,
    ),
    "u-statistic": Traits("{kernel} U-statistic", "none", options={"kernel": None}),
    "cox": Traits(
        "Cox regression ({ties} ties)",
        "survival",
        {"ties": "efron", **_REGRESSION},
        measure="hazard",
        anchored=True,
    ),
    "mean": Traits("table of means and shares", "none", descriptive=True),
}

_UNKNOWN = Traits("model")


def traits_of(family: object) -> Traits:
    """A family's record. An estimate that came without its family gets one that claims nothing."""
    return next((traits for name, traits in FAMILIES.items() if name == family), _UNKNOWN)
