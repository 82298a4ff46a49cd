"""Decimal marks and separators of thousands."""

import pytest

from depmgam import DepmWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::depmgam.DepmWarning")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a,b\n1.234,2\n", {}, 1.234),
        ("a;b\n1,234;0,5\n", {}, 1.234),
        ("a;b\n1.234;1\n0.5;2\n", {}, 1.234),
        ("a;b\n1.234,5;1\n", {}, 1234.5),
        ("a;b\n1 234,5;1\n", {}, 1234.5),
        ('a,b\n"1,234,567",1\n', {}, 1234567),
        ("a;b\n1.234;1\n", {"decimal": ","}, 1234),
        ("a;b\n1.234;1\n", {"decimal": "."}, 1.234),
        ("a;b\n−1,5E-02;1\n", {}, -0.015),
        ("sep=;\na;b\n7;1\n", {}, 7),
        ('"a" "b"\n"1" 7 8\n"2" 9 10\n', {}, 7),
        ("a,b\n7,8,\n9,10,\n", {}, 7),
        ("a   b\n 7   8\n19  10\n", {}, 7),
    ],
)
def test_a_number_follows_the_conventions_that_its_file_shows(table_of, content, options, expected):
    assert table_of(content, **options).numbers("a").iloc[0] == expected


def test_a_mark_read_as_thousands_on_the_word_of_other_columns_is_pointed_out(table_of):
    with pytest.warns(DepmWarning, match="separator of thousands"):
        assert table_of("a;b\n27.275;0,5\n").numbers("a").tolist() == [27275]


def test_a_declared_decimal_mark_that_the_column_contradicts_multiplies_nothing_by_a_thousand(table_of):
    with pytest.raises(InputError, match=r"line 2.*against the setting"):
        table_of("a;b\n1.234;1\n0.5;2\n", decimal=",").numbers("a")
