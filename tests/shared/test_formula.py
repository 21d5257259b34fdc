import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cocfed_shared.documents.model import Model
from cocfed_shared.errors import FormulaError, InvalidInput
from cocfed_shared.formula.parser import parse_formula

LEVELS = {"f": ["a", "b", "c"], "g": ["N", "Y"]}


def model(formula, **fields):
    return Model.parse({"family": "linear", "formula": formula, "levels": LEVELS} | fields)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("y ~ 1", "Intercept"),
        ("y ~ x + f", "Intercept; x; f[b]; f[c]"),
        ("y ~ x - 1", "x"),
        ("y ~ 0 + g", "g[N]; g[Y]"),
        ("y ~ x * g", "Intercept; x; g[Y]; x:g[Y]"),
        ("y ~ x:g", "Intercept; x:g[N]; x:g[Y]"),
        ("y ~ f * g", "Intercept; f[b]; f[c]; g[Y]; f[b]:g[Y]; f[c]:g[Y]"),
        ("y ~ (x + z):w + x + x", "Intercept; x; x:w; z:w"),
        ("y ~ `blood pressure` + größe", "Intercept; blood pressure; größe"),
        ("log(y) ~ sqrt(x) + pow(x, 2)", "Intercept; sqrt(x); pow(x, 2)"),
        ("y ~ pow(scale(x, -1.5, 1e1), 2)", "Intercept; pow(scale(x, -1.5, 10), 2)"),
        ("y ~ cut(x, 6, 9)", "Intercept; x[6, 9); x[9, inf)"),
        ("(y >= 15) ~ (x < 2):z + offset(log(t))", "Intercept; (x < 2):z"),
        ("y ~ log + offset", "Intercept; log; offset"),
    ],
)
def test_a_formula_gives_its_terms(formula, terms):
    assert model(formula).terms == terms.split("; ")


@pytest.mark.parametrize(
    ("before", "after", "problem"),
    [
        ("y ~ x + ", "", "found the end"),
        ("y ", "x", "expected `~`"),
        ("y ~ x ", "z", "`+`, `:`, `*` or the end"),
        ("y ~ ", "exp(x)", "`exp` cannot be used"),
        ("y ~ __import__(", "'os')", "not in the grammar"),
        ("y ~ x", "^2", "not in the grammar"),
        ("y ~ x - ", "z", "only the intercept"),
        ("y ~ ", "`open", "closing backquote"),
        ("y ~ ", "pow(x)", "pow(x, power)"),
        ("y ~ ", "scale(x, 1, 0)", "cannot be 0"),
        ("y ~ ", "cut(x, 9, 6)", "rising edges"),
        ("y ~ (x > ", "1e999)", "finite number"),
        ("y ~ (x + z", "", "expected `)`"),
    ],
)
def test_a_bad_formula_is_pointed_at(before, after, problem):
    with pytest.raises(FormulaError) as caught:
        model(before + after)
    sentence, quoted, caret = str(caught.value).splitlines()
    assert problem in sentence
    assert quoted[caret.index("^") :] == after


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ " + "x + " * 3_000 + "x",
        "y ~ " + "(" * 500 + "x" + ")" * 500,
        "y ~ " + "log(" * 500 + "x" + ")" * 500,
        "y ~ " + " * ".join(f"x{j}" for j in range(60)),
        "y ~ " + ":".join(f"cut(x{j}, 1, 2)" for j in range(60)),
    ],
    ids=["long", "deep", "deep calls", "many effects", "many levels"],
)
def test_a_formula_past_a_limit_is_refused_before_it_is_expanded(formula):
    with pytest.raises(FormulaError, match="limit"):
        model(formula)


PIECES = [*"yxfg~+-:*(),01`", " ", "log(", "cut(", "offset(", ">=", "2.5", "\x00"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=9))
def test_any_text_parses_or_raises_a_formula_error(pieces):
    try:
        parsed = parse_formula("y ~ " + "".join(pieces))
    except FormulaError as error:
        caught = error
    else:
        assert parsed.columns[0] == "y"
        return
    assert str(caught).endswith("^")


@pytest.mark.parametrize(
    ("formula", "fields", "message"),
    [
        ("~ x", {}, "needs an outcome"),
        ("y ~ y + x", {}, "both sides"),
        ("y ~ 0", {}, "no term"),
        ("f ~ x", {}, "two levels"),
        ("y ~ log(f)", {}, "has levels"),
        ("y ~ Intercept", {}, "both be named"),
        ("y ~ x", {"tau": 0.5}, "`quantile` family"),
        ("y ~ x", {"familly": "linear"}, "familly"),
        ("y ~ sex", {"levels": {"Sex": ["F", "M"]}}, "`Sex`"),
        ("y ~ sex", {"levels": {"sex": ["F", "F"]}}, "more than once"),
        ("~ x", {"family": "u-statistic"}, "needs a `kernel`"),
        ("~ x", {"family": "u-statistic", "kernel": "kendall"}, r"~ x \+ y"),
    ],
)
def test_a_model_that_cannot_be_fitted_says_why(formula, fields, message):
    with pytest.raises(InvalidInput, match=message):
        model(formula, **fields)


def test_a_number_with_declared_levels_is_a_factor():
    assert model("y ~ stage", levels={"stage": [3, 1.0]}).terms == ["Intercept", "stage[1]"]
