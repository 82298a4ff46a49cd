"""Any string gives a value or our own error. The single cases are what fuzzing has found."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depmgam import InputError
from depmgam.expressions import FUNCTION_NAMES, evaluate, parse

COLUMNS = {"a": [1.0, None, -3.0], "t": ["x", None, "1"], "b": [True, False, True]}
ATOMS = ["a", "t", "b", "pi", "0", "2.5", "1e999", "NA", "TRUE", "'x'", "''", "`a`", "1L", "c()"]
OPERATORS = ["+", "-", "*", "/", "^", "%%", "%/%", "%in%", ":", "~", "<", "==", "!=", "&", "|"]


def combined(inner):
    arguments = st.lists(inner, max_size=3).map(", ".join)
    return st.one_of(
        st.tuples(inner, st.sampled_from(OPERATORS), inner).map(" ".join),
        st.tuples(st.sampled_from("-!~"), inner).map("".join),
        st.builds("{}({})".format, st.sampled_from([*FUNCTION_NAMES, "c", ""]), arguments),
    )


expressions = st.recursive(st.sampled_from(ATOMS), combined, max_leaves=8)


@settings(max_examples=200)
@given(st.one_of(expressions, st.text(max_size=30), st.text("at1.e()`'%in,=-:c ", max_size=15)))
def test_any_string_gives_a_value_for_each_row_or_an_input_error(text):
    try:
        tree = parse(text)
        assert str(parse(str(tree))) == str(tree)
        value = evaluate(tree, COLUMNS)
    except InputError as error:
        assert str(error)
    else:
        assert isinstance(value, np.ndarray)
        assert value.shape in ((), (3,))


def test_membership_of_constants_is_an_array():
    assert isinstance(evaluate("'' %in% ''", {}), np.ndarray)


def test_many_ranges_are_limited_together():
    with pytest.raises(InputError, match="past the limit of 100,000 values"):
        evaluate(f"a %in% c({','.join(['1:99999'] * 400)})", COLUMNS)


@pytest.mark.parametrize(
    ("text", "as_in_r"),
    [
        ("t %in% c('x', 1)", [True, False, True]),
        ("a %in% c(1, NA)", [True, True, False]),
        ("ifelse(b, 1, 'x') == '1'", [True, False, True]),
    ],
)
def test_numbers_among_text_and_blanks_in_a_set_match_as_in_r(text, as_in_r):
    assert evaluate(text, COLUMNS).tolist() == as_in_r
