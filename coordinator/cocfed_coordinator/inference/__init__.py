"""The statistics: pure NumPy, to be read beside the paper (arXiv:2509.16337)."""

from cocfed_coordinator.inference.analysis import analyse
from cocfed_coordinator.inference.pair_counts import agreement
from cocfed_coordinator.inference.planning import detectable_difference, power, required_size
from cocfed_coordinator.inference.questions import error_bounds, fusion_test, homogeneity_test

__all__ = [
    "agreement",
    "analyse",
    "detectable_difference",
    "error_bounds",
    "fusion_test",
    "homogeneity_test",
    "power",
    "required_size",
]
