import pandas as pd
import pytest

from depmgam.eggs.observation.gear import Gear
from depmgam.errors import InputError, gathered


def gear_of(labels, reference, **options):
    with gathered() as found:
        gear = Gear.of({"ship": reference}, pd.DataFrame({"ship": [*labels, "Other"]}), (), **options)
    return gear.levels["ship"].nunique() - 1, [each.code for each in found]


@pytest.mark.parametrize(
    "pair",
    [
        ("Dana", "DANA"),
        ("Dana", "Dana\u00a0"),
        ("Ramón Margalef", "Ramon  margalef"),
        ("G.O. Sars", "GO Sars"),
        ("CalVET-1", "calvet_01"),
        ("1", "01"),
    ],
)
def test_two_spellings_are_one_level_and_are_named(pair):
    for reference in pair:
        assert gear_of(pair, reference) == (1, ["near-identical-labels"])


@pytest.mark.parametrize(
    "pair", [("Thalassa", "Thalasa"), ("Dana", "R/V Dana"), ("Noruega", "NI Noruega"), ("Dana", "Dnaa")]
)
def test_a_likely_slip_stays_two_levels_and_is_named(pair):
    assert gear_of(pair, pair[0]) == (2, ["near-identical-labels"])


@pytest.mark.parametrize(
    "pair",
    [
        ("ship A", "ship B"),
        ("Dana I", "Dana II"),
        ("net 1.5", "net 15"),
        ("1-12", "11-2"),
        ("<5", ">5"),
        ("A+", "A-"),
        ("-1", "1"),
        ("Maria", "Marta"),
        ("Eastern", "Western"),
        ("Bongo 200", "Bongo 250"),
        ("Celtic Explorer", "Celtic Voyager"),
    ],
)
def test_distinct_labels_get_no_finding(pair):
    assert gear_of(pair, pair[0]) == (2, [])


def test_the_reference_may_be_in_another_case():
    assert gear_of(["DANA"], "Dana") == (1, [])


def test_a_refusal_names_its_section():
    with pytest.raises(InputError, match=r"under \[adults\] refers to \"Dana\""):
        gear_of(["Thalassa"], "Dana", section="adults")
