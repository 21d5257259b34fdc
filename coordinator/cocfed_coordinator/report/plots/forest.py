"""A forest plot for each term: the sites' own estimates under their block's pooled one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from cocfed_coordinator.report.effects import Effect, Effects
from cocfed_coordinator.report.palette import MUTED, RULE, colour
from cocfed_coordinator.report.plots.canvas import FONT, ROW, canvas, shortened, text_width
from cocfed_coordinator.report.plots.ticks import ticks
from cocfed_coordinator.report.text import block_name
from cocfed_coordinator.report.verdict import compared_terms
from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.results import Partition
from cocfed_shared.names import INTERCEPT

_HALF_PAGE, _LEAST_SPAN, _ROOMY_SPAN = 360.0, 115.0, 240.0
_NAME_WIDTH = 170.0
_UNNAMED_HEIGHT = 400.0
_TOP, _BOTTOM, _GAP, _INDENT = 24.0, 32.0, 5.0, 7.0


@dataclass
class _Group:
    """A bold line, with any pooled effect, over a line for each site."""

    title: str
    colour: str
    pooled: Effect | None
    sites: list[tuple[str, Effect]] = field(default_factory=list)


@dataclass(frozen=True)
class _Layout:
    """Widths of the names, the plot and the figures, which all of a study's plots share."""

    left: float
    span: float
    right: float
    named: bool

    @classmethod
    def fitting(cls, groups: list[_Group], named: bool) -> Self:
        lines = [(group.title, group.pooled) for group in groups]
        lines += [site for group in groups for site in group.sites if named]
        left = min(max(text_width(name) for name, _ in lines), _NAME_WIDTH) + 2 * _INDENT
        right = max(text_width(str(effect or "")) for _, effect in lines) + _INDENT
        span = _HALF_PAGE - left - right
        return cls(left, span if span >= _LEAST_SPAN else _ROOMY_SPAN, right, named)


def forests(partition: Partition, summaries: Sequence[Summary], named: bool) -> dict[str, str]:
    effects = Effects(partition)
    errors = {summary.site: summary.standard_error for summary in summaries}
    grouped = {}
    for j, term in enumerate(partition.terms):
        own = {s.site: effects.of_site(s.theta[j], errors[s.site][j], j) for s in summaries}
        pooled = [effects.of_block(block, j) for block in partition.blocks]
        grouped[term] = _groups(partition, pooled, own, named)
    layout = _Layout.fitting([group for groups in grouped.values() for group in groups], named)
    compared = compared_terms(partition)
    return {
        term: _forest(term, term in compared, effects, groups, layout)
        for term, groups in grouped.items()
    }


def _groups(
    partition: Partition, pooled: list[Effect], own: dict[str, Effect], named: bool
) -> list[_Group]:
    """Named sites keep one order in every plot; unnamed ones are sorted by their estimate."""
    groups, alone = [], _Group("Alone", MUTED, None)
    for index, block in enumerate(partition.blocks):
        sites = [(site, own[site]) for site in block.sites]
        if len(sites) > 1:
            groups.append(_Group(block_name(index), colour(index), pooled[index], sites))
        elif named:
            groups.append(
                _Group(f"{block_name(index)}: {sites[0][0]}", colour(index), pooled[index])
            )
        else:
            alone.sites += sites
    if alone.sites:
        groups.append(alone)
    if not named:
        for group in groups:
            group.title += f" ({len(group.sites):,})"
            group.sites.sort(key=lambda site: site[1].centre)
    return groups


def _forest(
    term: str, compared: bool, effects: Effects, groups: list[_Group], layout: _Layout
) -> str:
    left, span, named = layout.left, layout.span, layout.named
    width = left + span + layout.right
    remark = "" if compared else "not compared"
    axis = f"{effects.name_of(term)}, 95% interval{', log scale' if effects.logarithms else ''}"
    null = None if term == INTERCEPT else float(effects.ratios and not effects.logarithms)
    sites = [site for group in groups for site in group.sites]
    step = ROW if named else min(_UNNAMED_HEIGHT / len(sites), 4.0)
    tops, y = [], _TOP
    for group in groups:
        tops.append(y)
        y += ROW + step * len(group.sites) + _GAP

    lines = [(g.title, g.pooled, top + ROW / 2, True) for g, top in zip(groups, tops, strict=True)]
    if named:
        for group, top in zip(groups, tops, strict=True):
            lines += [(*s, top + ROW * (i + 1.5), False) for i, s in enumerate(group.sites)]

    with canvas(width, y + _BOTTOM) as page:
        room = (width - text_width(remark) - _INDENT) / 1.35
        page.text(1, 9, shortened(term, room), weight="bold", size=FONT * 1.25)
        page.text(width - 1, 9, remark, ha="right", color=MUTED, style="italic")
        page.text(left + span / 2, y + 24, axis, ha="center", color=MUTED)
        for name, effect, middle, bold in lines:
            look = {"weight": "bold"} if bold else {"color": MUTED}
            page.text(1 if bold else _INDENT, middle, shortened(name, _NAME_WIDTH), **look)
            page.text(left + span + _INDENT, middle, str(effect or ""), **look)

        axes = page.axes(left, _TOP, span, y - _TOP)
        pooled = [group.pooled for group in groups if group.pooled]
        low, high = _limits(pooled, [effect for _, effect in sites], null)
        marks = ticks(low, high, effects.logarithms)
        axes.set_xticks(list(marks), list(marks.values()))
        axes.set(xlim=(low, high), ylim=(y, _TOP))
        axes.vlines(list(marks), _TOP, y, color=RULE, linewidth=0.4, zorder=0)
        if null is not None:
            axes.axvline(null, color=MUTED, linewidth=0.8, linestyle=(0, (3, 2)), zorder=1)
        _draw_pooled(axes, groups, tops, step)
        _draw_sites(axes, groups, tops, step)
        return page.svg(f"Forest plot of {term}")


def _limits(pooled: list[Effect], sites: list[Effect], null: float | None) -> tuple[float, float]:
    """Every estimate and pooled interval; but one tiny site's interval must not squash the rest."""
    points = [effect.centre for effect in sites] + [x for e in pooled for x in (e.lower, e.upper)]
    everything = [*pooled, *sites]
    reach = float(np.median([effect.upper - effect.lower for effect in everything]))
    low = max(min(effect.lower for effect in everything), min(points) - reach)
    high = min(max(effect.upper for effect in everything), max(points) + reach)
    if null is not None and low - (high - low) / 2 < null < high + (high - low) / 2:
        low, high = min(low, null), max(high, null)
    margin = max(0.04 * (high - low), 1e-12 * abs(high)) or 1.0
    return low - margin, high + margin


def _draw_pooled(axes: Axes, groups: list[_Group], tops: list[float], step: float) -> None:
    """A diamond that spans the pooled interval, and a band of it behind the block's sites."""
    diamonds, bands, colours = [], [], []
    for group, top in zip(groups, tops, strict=True):
        if effect := group.pooled:
            y, end = top + ROW / 2, top + ROW + step * len(group.sites)
            low, centre, high = effect.lower, effect.centre, effect.upper
            diamonds.append([(low, y), (centre, y - 4), (high, y), (centre, y + 4)])
            end = end if group.sites else y
            bands.append([(low, y), (high, y), (high, end), (low, end)])
            colours.append(group.colour)
    axes.add_collection(PolyCollection(bands, facecolors=colours, alpha=0.16, linewidths=0))
    axes.add_collection(PolyCollection(diamonds, color=colours, linewidths=0.8, zorder=3))


def _draw_sites(axes: Axes, groups: list[_Group], tops: list[float], step: float) -> None:
    low, high = axes.get_xlim()
    size = min(3.6, max(step, 1.2))
    for group, top in zip(groups, tops, strict=True):
        if not group.sites:
            continue
        y = top + ROW + step * (np.arange(len(group.sites)) + 0.5)
        centre, lower, upper = np.array([(e.centre, e.lower, e.upper) for _, e in group.sites]).T
        # One path with gaps is far smaller, as SVG, than a path for each site.
        ends = np.column_stack([lower, upper, np.full_like(y, np.nan)]).clip(low, high).ravel()
        thickness = min(1.0, step / 4)
        axes.plot(ends, y.repeat(3), color=group.colour, linewidth=thickness, solid_capstyle="butt")
        dots = {"color": group.colour, "markersize": size, "markeredgewidth": 0, "clip_on": False}
        axes.plot(centre, y, "o", **dots)  # type: ignore[arg-type]
        for edge, past, arrow in ((low, lower < low, "<"), (high, upper > high, ">")):
            if past.any():
                axes.plot(np.full(past.sum(), edge), y[past], arrow, **dots)  # type: ignore[arg-type]
