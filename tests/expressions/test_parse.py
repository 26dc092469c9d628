"""Precedence, spellings and refusals of the expression language."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stategraph.errors import ModelError, Place
from stategraph.expressions.evaluate import substitute
from stategraph.expressions.parse import parse
from stategraph.expressions.tokens import quote
from stategraph.expressions.tree import Name

HERE = Place("model.yaml", 3, 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("8 - 3 - 2", 3),
        ("8 / 4 / 2", 1),
        ("8 / 4 * 2", 4),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("010", 10),
        ("1_000 + .5 + 1.E1", 1010.5),
        ("3 − 2 × 4 ÷ 8", 2),
        ("3 > 2 > 1", 1),
        ("1 ≤ 1 and 1 ≠ 2", 1),
        ("not 1 < 0", 1),
        ("1 or 0 and 0", 1),
        ("if(0, 1, 2) + mod(7, 4)", 5),
        ("min(3,1,2) + max(0, 5) + max(0.5,1, 0)", 7),
        ("(2 d)^2", 2304),
        ("(2 h)^-1", 0.5),
    ],
)
def test_value(text, expected):
    assert substitute(parse(text, HERE), {}).value == expected


@pytest.mark.parametrize(
    "word", ["lambda", "λ₀", "Исправен", "E", "on", "2", "in use", "it's", "or"]
)
def test_any_name_can_be_written(word):
    assert parse(quote(word), HERE).parts == (word,)


def test_dotted_name_may_have_quoted_parts():
    assert parse("pump.'in use'", HERE).parts == ("pump", "in use")
    assert parse("pump.2", HERE) == Name(("pump", "2"))


@pytest.mark.parametrize(
    ("text", "column", "cure"),
    [
        ("1 +", 4, "a number or a name"),
        ("2 * (1 + 2", 5, "Add `)`"),
        ("1)", 2, "Remove"),
        ("1,000", 1, "point"),
        ("min(x, 0,5)", 9, "space after the comma"),
        ("max(1,000)", 6, "thousands"),
        ("1 000", 3, "thousands"),
        ("a = 1", 3, "`==`"),
        ("a && b", 3, "`and`"),
        ("x⁻", 2, "`^`"),
        ("1e-3 h^-1", 7, "1e-4 / h"),
        ("2 d^2", 4, "(2 d)^"),
        ("6 monhts", 3, "`months`"),
        ("6 m", 3, "`min`"),
        ("in use", 4, "quotes"),
        ("neg(1)", 1, "`-x`"),
        ("1e-400", 1, "1e-290"),
        ("1e400", 1, "1e290"),
    ],
)
def test_mistake_has_its_column_and_cure(text, column, cure):
    with pytest.raises(ModelError) as caught:
        parse(text, HERE)
    (problem,) = caught.value.problems
    assert problem.place == Place("model.yaml", 3, column)
    assert cure in problem.cure


@pytest.mark.parametrize("unit", ["(", "-", "not ", "2^", "1/", "2*3/", "exp("])
def test_great_depth_is_a_mistake_and_no_crash(unit):
    with pytest.raises(ModelError, match="deep"):
        parse(unit * 3000 + "1", HERE)


def test_long_sum_is_not_deep():
    assert substitute(parse("+".join(["1"] * 3000), HERE), {}).value == 3000


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.sampled_from(["3", "-2", "(5-1)", "2**2"]))))
def test_arithmetic_agrees_with_python(steps):
    text = "7" + "".join(sign + operand for sign, operand in steps[:12])
    assert substitute(parse(text, HERE), {}).value == pytest.approx(eval(text))


@given(st.from_regex(r"[0-9]{1,22}(\.[0-9]{1,22})?", fullmatch=True))
def test_a_lone_decimal_is_read_as_it_is_among_other_things(text):
    alone, followed = parse(text, HERE), parse(f"{text} ", HERE)
    assert vars(alone) == vars(followed)
