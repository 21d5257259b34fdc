"""Figures laid out in points, and saved as SVG that can stand inline under a strict policy."""

import hashlib
import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cocfed_coordinator.report.palette import INK, MUTED
from cocfed_shared.text import plain

FONT = 8.5
ROW = 12.0

_SVG = "{http://www.w3.org/2000/svg}"
_HREF = "{http://www.w3.org/1999/xlink}href"
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": FONT,
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "xtick.color": MUTED,
    "xtick.major.size": 3,
    "xtick.major.width": 0.6,
}
_SETTINGS_LOCK = threading.Lock()


class Canvas:
    """A figure whose positions are points from its top left corner."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.figure = Figure(figsize=(width / 72, height / 72), dpi=72)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Axes that show their bottom edge only."""
        box = (left / self.width, 1 - (top + height) / self.height)
        axes = self.figure.add_axes((*box, width / self.width, height / self.height))
        axes.spines[["left", "right", "top"]].set_visible(False)
        axes.yaxis.set_visible(False)
        return axes

    def text(self, x: float, y: float, text: str, **look: Any) -> None:
        look.setdefault("va", "center_baseline")
        self.figure.text(x / self.width, 1 - y / self.height, plain(text), **look)

    def svg(self, title: str) -> str:
        buffer = io.StringIO()
        omitted = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        self.figure.savefig(buffer, format="svg", metadata=omitted)
        return _inlinable(buffer.getvalue(), plain(title))


@contextmanager
def canvas(width: float, height: float) -> Iterator[Canvas]:
    """Draw with our settings, not the user's. Those are global, so threads take turns."""
    with _SETTINGS_LOCK, style.context(["default", _STYLE]), warnings.catch_warnings():
        # Text stays text in the SVG, so the reader's fonts supply the glyphs that ours lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Canvas(width, height)


def text_width(text: str) -> float:
    """A generous guess in points: the font that sets the text is the reader's."""
    return FONT * sum(map(_character_width, text))


def shortened(name: str, width: float) -> str:
    """Cut from the middle, since hospitals' names often differ only at one end."""
    kept, short = min(len(name), 100), name
    while text_width(short) > width and kept > 2:
        kept -= 1
        short = f"{name[: kept - kept // 2]}…{name[-(kept // 2) :]}"
    return short


def _character_width(character: str) -> float:
    if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in " .,:;'|!()[]fijlrt":
        return 0.32
    return 0.74 if character.isupper() else 0.58


def _inlinable(svg: str, title: str) -> str:
    """Turn styles into attributes, which a content security policy allows.

    Also give the drawing an accessible name, and ids that are the same in every run and
    differ from those of the other drawings on the page.
    """
    root = ElementTree.fromstring(svg)
    prefix = "p" + hashlib.sha256(title.encode()).hexdigest()[:8]
    ids = {e.attrib["id"]: f"{prefix}-{i}" for i, e in enumerate(root.iter()) if "id" in e.attrib}
    for element in list(root.iter()):
        element.tag = element.tag.removeprefix(_SVG)
        element[:] = [child for child in element if child.tag != f"{_SVG}style"]
        attributes = element.attrib
        for rule in filter(str.strip, attributes.pop("style", "").split(";")):
            name, value = rule.split(":", 1)
            attributes[name.strip()] = value.strip()
        if "id" in attributes:
            attributes["id"] = ids[attributes["id"]]
        if target := attributes.pop(_HREF, None):
            attributes["xlink:href"] = f"#{ids[target[1:]]}" if target[0] == "#" else target
        if clip := re.fullmatch(r"url\(#(.+)\)", attributes.get("clip-path", "")):
            attributes["clip-path"] = f"url(#{ids[clip[1]]})"
    root.attrib |= {
        "xmlns": _SVG[1:-1],
        "xmlns:xlink": _HREF[1:].partition("}")[0],
        "role": "img",
        "aria-label": title,
        "stroke-linejoin": "round",
    }
    return ElementTree.tostring(root, encoding="unicode")
