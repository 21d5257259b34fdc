"""The statistics: pure NumPy, to be read beside the paper (arXiv:2509.16337)."""

from cocfed_coordinator.inference.analysis import analyse
from cocfed_coordinator.inference.course_analysis import analyse_course
from cocfed_coordinator.inference.passes import next_anchors
from cocfed_coordinator.inference.planning import detectable_difference, power, required_size
from cocfed_coordinator.inference.questions import error_bounds, fusion_test, homogeneity_test
from cocfed_coordinator.inference.spread import random_effects

__all__ = [
    "analyse",
    "analyse_course",
    "detectable_difference",
    "error_bounds",
    "fusion_test",
    "homogeneity_test",
    "next_anchors",
    "power",
    "random_effects",
    "required_size",
]
