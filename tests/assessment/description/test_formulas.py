import pytest

from depmgam.assessment.description.formulas import terms_in_words


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("W ~ 1", ""),
        ("n ~ s(lat, lon, by=P0) + age + offset(log(efarea)) - 1", "a smooth function of position"),
        ("~ te(x, y, temp)", "a smooth function of position with temperature"),
        ("~ poly(depth, 2) + factor(ship):temp", "effects of depth and of ship with temperature"),
        (
            '~ s(along, by=region) + s(ship, bs="re")',
            "a smooth function of distance along the coast by region, and a random effect of ship",
        ),
    ],
)
def test_a_formula_is_put_into_words(formula, words):
    assert terms_in_words(formula) == words
