"""Periods cut short, components that differ, and seasons over the new year."""

import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.report.quantities import year_rows

QUICK = {"formula": "~ factor(period)"}


def subjects(result, code):
    return [each.subject for each in result.findings if each.code == code]


def totals(result):
    return result.tables["periods"].groupby("method")[["eggs", "unsampled_eggs"]].sum()


def together(*surveys):
    with warnings.catch_warnings(action="ignore"):
        return depmgam.run_series(surveys, replicates=0)


@pytest.mark.parametrize(("periods", "short"), [("12345", "3"), ("234", "2"), ("234", "4"), ("12345", "23")])
def test_both_methods_say_what_a_period_cut_short_lacks(run_ocean, ocean_tows, periods, short):
    whole = run_ocean(periods=periods, eggs=QUICK)
    cut = run_ocean(
        periods=periods,
        eggs=QUICK,
        tows=ocean_tows.query("period not in @short or lat < 46.5", local_dict={"short": list(short)}),
    )
    assert subjects(whole, "period-skipped-sea") == []
    assert subjects(cut, "period-skipped-sea") == [f"period {name}" for name in short]
    rows = cut.tables["periods"].query("surveyed")
    np.testing.assert_allclose(
        rows["unsampled_area"] / rows["area"], rows["period"].isin(list(short)), atol=0.1
    )
    np.testing.assert_allclose(
        totals(cut)["unsampled_eggs"], (totals(whole) - totals(cut))["eggs"], rtol=0.35
    )


def test_a_period_that_stopped_where_its_eggs_did_is_not_named(run_ocean, ocean_tows):
    tows = ocean_tows.query("period != '3' or lat < 47")
    tows = tows.assign(stage_1=tows["stage_1"].mask((tows["period"] == "3") & (tows["lat"] > 46), 0))
    found = run_ocean(tows=tows)
    assert found.tables["periods"].query("period == '3'")["unsampled_area"].min() > 20_000
    assert subjects(found, "period-skipped-sea") == []


def test_a_period_sampled_only_in_its_first_days_is_named(run_ocean, ocean_tows):
    second = ocean_tows["period"] == "2"
    first = ocean_tows["time"][second].min()
    times = ocean_tows["time"].mask(second, first + (ocean_tows["time"] - first) / 10)
    assert subjects(run_ocean(tows=ocean_tows.assign(time=times), eggs=QUICK), "period-skipped-days") == [
        "period 2"
    ]


def test_the_refusal_of_an_empty_period_names_the_labels_that_the_table_has(read_ocean, ocean_tows):
    settings = read_ocean().settings
    with pytest.raises(depmgam.InputError, match=r'Period 3 .* no tows. The table has "3b"'):
        depmgam.read_survey(settings, eggs=ocean_tows.replace({"period": {"3": "3b"}}))


def test_a_factor_of_ssb_without_a_fecundity_is_named(run_ocean):
    found = run_ocean(periods="234", eggs=QUICK, season={"realised_fecundity": None, "weight_factor": 1.08})
    assert subjects(found, "idle-setting") == ["season.weight_factor"]


@pytest.fixture
def component(read_ocean, ocean_tows):
    """The southern or the northern half of the ocean's season, some days later."""

    def read(name, later=0, **season):
        tows = ocean_tows.query("period in ['2', '3', '4']")
        tows = tows[(tows["lat"] < 46.5) == name.lower().startswith("s")]
        settings, shift = (
            read_ocean(periods="234", eggs=QUICK, name=name).settings.model_dump(exclude_defaults=True),
            timedelta(later),
        )
        own = settings["season"]
        periods = {period: [day + shift for day in days] for period, days in own["periods"].items()}
        own |= {"start": own["start"] + shift, "end": own["end"] + shift, "periods": periods, **season}
        return depmgam.read_survey(settings, eggs=tows.assign(time=tows["time"] + pd.Timedelta(shift)))

    return read


def test_a_year_that_lacks_a_component_is_named(component):
    series = together(component("South 2020"), component("North 2020"), component("South 2021", 365))
    (finding,) = [each for each in series.findings if each.code == "components-differ"]
    assert 'The total of 2021 is of "South 2021" alone. It lacks the component "North"' in finding.message
    assert set(year_rows(series.estimates, series.results, "ssb")["label"][-1:]) == {"2021, South 2021"}
    assert [each.years for each in series.findings if each.code == "narrow-limits"] == [(2021,)]


def test_the_ssb_of_one_component_keeps_its_name(component):
    series = together(component("South"), component("North", realised_fecundity=None))
    assert set(year_rows(series.estimates, series.results, "ssb")["label"]) == {"2020, South"}
    assert subjects(series, "components-differ") == ["SSB of 2020"]


def test_the_components_of_one_winter_are_added_up(component):
    """Their middles are 20 December and 9 January."""
    series = together(component("South", -117), component("North", -97))
    eggs = series.estimates.query("method == 'gam' and quantity == 'annual_egg_production'")
    assert set(eggs["year"]) == {2020}
    assert eggs["estimate"].iloc[0] == pytest.approx(eggs["estimate"].iloc[1:].sum())


def test_two_winters_whose_middles_fall_in_one_year_are_not_added_up(component):
    with pytest.raises(depmgam.InputError, match="a year apart"):
        together(component("South", -97), component("North", 365 - 117))


def test_a_traditional_zero_for_want_of_the_youngest_stage_is_named(run_ocean, ocean_tows):
    tows = ocean_tows.assign(stage_1=0, stage_2=ocean_tows["stage_1"])
    found = run_ocean(periods="234", tows=tows, eggs=QUICK, ageing={"stage_end_hours": [24, 48]})
    assert subjects(found, "traditional-no-eggs") == ["traditional"]
