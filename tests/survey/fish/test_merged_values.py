import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("weight", "999"),
        ("weight", "99"),
        ("ovary_free_weight", "-9"),
        ("ovary_free_weight", "999.9"),
        ("batch_fecundity", "9999"),
        ("batch_fecundity", "99999"),
        ("length", "99"),
    ],
)
def test_an_undeclared_missing_code_reads_as_a_blank_and_its_remedy_silences_it(lab, follow, name, code):
    rows = lab.adults.index[(lab.adults["batch_fecundity"] != "")][:12]
    lab.adults.loc[rows, name] = ""
    blank = lab.read()
    lab.adults.loc[rows, name] = code
    coded = lab.read()
    pd.testing.assert_frame_equal(coded.fish, blank.fish)
    (problem,) = set(coded.problems) - set(blank.problems)
    assert problem.lines == tuple(rows + 2)
    follow(problem, columns=True)
    assert not any("looks like a code" in each.message for each in lab.problems())


def test_a_true_weight_of_99_grams_is_kept(lab):
    weight = (2 * lab.numbers("adults", "weight")).round()
    lab.adults = lab.adults.assign(weight=weight, ovary_free_weight=0.9 * weight)
    assert (lab.read().fish["weight"] == 99).sum() == (weight == 99).sum() > 10
