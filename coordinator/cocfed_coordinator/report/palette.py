"""Okabe and Ito's colours, which colour-blind readers can tell apart.

A block's number always stands beside its colour, so colours may repeat and print in grey.
"""

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK = "#1b2430"
MUTED = "#5a6675"
RULE = "#d5dae1"


def colour(block: int) -> str:
    return COLOURS[block % len(COLOURS)]
