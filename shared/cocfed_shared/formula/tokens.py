"""Split a formula into tokens that remember their place."""

import re
from dataclasses import dataclass

from cocfed_shared.errors import FormulaError

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d][\w.\u0300-\u036f]*)
      | `(?P<quoted>[^`\x00-\x1f\x7f-\x9f\ud800-\udfff]+)`
      | (?P<sign><=|>=|==|!=|[-+~:*(),<>])
      | (?P<space>[ \t\r\n\u00a0]+)""",
    re.VERBOSE,
)
_CONTEXT = 40


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    position: int


def error_at(formula: str, position: int, problem: str) -> FormulaError:
    """An error that quotes the formula around `position`, with a caret under it."""
    start = max(0, position - _CONTEXT)
    excerpt = "".join(c if c.isprintable() else " " for c in formula[start : position + _CONTEXT])
    caret = " " * (position - start) + "^"
    return FormulaError(
        f"Formula, character {position + 1}: {problem}.\n  {excerpt}\n  {caret}", "formula"
    )


def tokenise(formula: str) -> list[Token]:
    """The formula's tokens, then one of kind `end`."""
    tokens, position = [], 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None or match.lastgroup is None:
            if formula[position] == "`":
                raise error_at(formula, position, "expected a name and a closing backquote")
            problem = f"{formula[position]!r} is not in the grammar; backquote a name that holds it"
            raise error_at(formula, position, problem)
        if match.lastgroup != "space":
            tokens.append(Token(match.lastgroup, match[match.lastgroup], position))
        position = match.end()
    return [*tokens, Token("end", "", position)]
