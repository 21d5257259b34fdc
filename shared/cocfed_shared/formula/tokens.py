"""Split a formula or a filter into tokens that remember their place, and step through them."""

import math
import re
from dataclasses import dataclass

from cocfed_shared.errors import FormulaError
from cocfed_shared.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH

_CONTROL = r"\x00-\x1f\x7f-\x9f\ud800-\udfff"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d][\w.\u0300-\u036f]*)
      | `(?P<quoted>[^`{_CONTROL}]+)`
      | (?P<text>"[^"{_CONTROL}]+"|'[^'{_CONTROL}]+')
      | (?P<sign><=|>=|==|!=|\*\*|%in%|&&?|\|\|?|[-+~:*(),<>/^.=!\[\]])
      | (?P<space>[ \t\r\n\u00a0]+)""",
    re.VERBOSE,
)
_UNCLOSED = {
    "`": "expected a name and a closing backquote",
    **dict.fromkeys("\"'", "expected a value and a closing quote"),
    **dict.fromkeys("“”‘’", 'write straight quotes, as in "M"'),
}
_CONTEXT = 40


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    position: int


class Cursor:
    """A place in the tokens of `text`, which is the model's `field`."""

    def __init__(self, text: str, field: str) -> None:
        self.text, self.field = text, field
        self.index = self.depth = 0
        if len(text) > MAX_FORMULA_LENGTH:
            raise self._error(f"the limit is {MAX_FORMULA_LENGTH} characters", MAX_FORMULA_LENGTH)
        self.tokens = self._tokenise()

    def _tokenise(self) -> list[Token]:
        """The tokens, then one of kind `end`."""
        tokens, position = [], 0
        while position < len(self.text):
            match = _TOKEN.match(self.text, position)
            if match is None or match.lastgroup is None:
                found = self.text[position]
                problem = f"{found!r} is not in the grammar; backquote a name that holds it"
                raise self._error(_UNCLOSED.get(found, problem), position)
            if match.lastgroup != "space":
                tokens.append(Token(match.lastgroup, match[match.lastgroup], position))
            position = match.end()
        return [*tokens, Token("end", "", position)]

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def advance(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def at(self, *signs: str) -> bool:
        return self.next.kind == "sign" and self.next.text in signs

    def at_name(self) -> bool:
        return self.next.kind in ("name", "quoted")

    def at_call(self, *names: str) -> bool:
        if self.next.kind != "name" or self.next.text not in names:
            return False
        following = self.tokens[self.index + 1]
        return (following.kind, following.text) == ("sign", "(")

    def take(self, *signs: str) -> bool:
        found = self.at(*signs)
        self.index += found
        return found

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.unexpected(f"`{sign}`")

    def open(self) -> None:
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH:
            raise self.error(f"the limit is {MAX_FORMULA_DEPTH} nested brackets")
        self.expect("(")

    def close(self) -> None:
        self.depth -= 1
        self.expect(")")

    def number(self) -> float:
        sign = -1 if self.take("-") else 1
        if self.next.kind != "number" or not math.isfinite(float(self.next.text)):
            raise self.unexpected("a finite number")
        return sign * float(self.advance().text)

    def value(self) -> float | str:
        """What a column is compared with: a number, or text in quotes."""
        if self.at_name():
            name = self.next.text
            raise self.error(f'compare with a number, or with text in quotes, such as "{name}"')
        return self.advance().text[1:-1] if self.next.kind == "text" else self.number()

    def unexpected(self, wanted: str) -> FormulaError:
        if self.at("="):
            return self.error("`=` is not in the grammar; compare with `==`, and name no argument")
        found = "the end" if self.next.kind == "end" else f"`{self.next.text}`"
        return self.error(f"expected {wanted}, found {found}")

    def error(self, problem: str, token: Token | None = None) -> FormulaError:
        return self._error(problem, (token or self.next).position)

    def _error(self, problem: str, position: int) -> FormulaError:
        """An error that quotes the text around `position`, with a caret under it."""
        start = max(0, position - _CONTEXT)
        excerpt = self.text[start : position + _CONTEXT]
        excerpt = "".join(c if c.isprintable() else " " for c in excerpt)
        caret = " " * (position - start) + "^"
        place = "Formula" if self.field == "formula" else f"`{self.field}`"
        message = f"{place}, character {position + 1}: {problem}.\n  {excerpt}\n  {caret}"
        return FormulaError(message, self.field)
