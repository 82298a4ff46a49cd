import numpy as np
import pytest

from depmgam import InputError
from depmgam.expressions import NotANumberError, evaluate, parse, variables

FISH = {"Sex": [2, 2, 1, None], "Mat": [4, None, None, 4], "Lab": ["IEO", "MI", None, "MI"]}


@pytest.mark.parametrize(
    ("text", "as_in_r"),
    [("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("1-2-3", -4), ("2*3%%2", 2), ("!1==2", 1), ("1|0&0", 1)],
)
def test_operators_bind_as_in_r(text, as_in_r):
    assert evaluate(text, {}) == as_in_r


def test_a_blank_leaves_a_condition_undecided_unless_the_other_side_settles_it():
    np.testing.assert_array_equal(evaluate("Sex == 2 & Mat == 4", FISH), [1, np.nan, 0, np.nan])
    np.testing.assert_array_equal(evaluate("Sex == 2 | Mat == 4", FISH), [1, 1, np.nan, 1])
    np.testing.assert_array_equal(evaluate("Lab != 'MI'", FISH), [1, 0, np.nan, 0])


def test_membership_takes_text_and_ranges():
    assert evaluate("Lab %in% c('MI', 'AZTI')", FISH).tolist() == [False, True, False, True]
    assert evaluate("Sex %in% 2:3", FISH).tolist() == [True, True, False, False]


def test_text_among_numbers_is_located():
    with pytest.raises(NotANumberError, match="01-Jun") as caught:
        evaluate("Mat >= 2", {"Mat": ["3", None, "01-Jun"]})
    assert caught.value.rows == [2]


def test_variables_come_in_order_of_use():
    assert variables(parse("n ~ s(`sea temp`, b.depth, k=5) + sin(pi * n)")) == ("n", "sea temp", "b.depth")


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "open('x')", "Sex.real()", "Sex[0]", "lambda: 1", "(" * 500, "1+" * 500 + "1"],
)
def test_python_and_runaway_nesting_are_refused(text):
    with pytest.raises(InputError):
        evaluate(text, FISH)
