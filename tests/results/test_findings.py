from types import SimpleNamespace

import numpy as np
import pytest

import depmgam
from depmgam.errors import finding_of
from depmgam.results.findings import once_over


@pytest.mark.quick
def test_a_finding_that_repeats_is_said_once_with_its_years():
    years = [SimpleNamespace(name="Survey", year=year) for year in (2001, 2002, 2003)]
    few = finding_of("few-replicates", "Few.")
    first, last = (finding_of("surface-capped", f"It removes {share}%.") for share in (5, 9))
    grave = finding_of("mortality-not-positive", "Below zero.")
    found = once_over(years, [[few, first], [few, grave], [few, last]])
    assert [(each.message, each.years) for each in found] == [
        ("2002: Below zero.", (2002,)),
        ("Every year: Few.", (2001, 2002, 2003)),
        ("2001, 2003. The figures of 2003: It removes 9%.", (2001, 2003)),
    ]


def test_a_python_warning_carries_its_finding_and_adults_alone_have_theirs(small_survey):
    survey = depmgam.read_survey({}, adults=small_survey.adults)
    with pytest.warns(depmgam.DepmWarning) as caught:
        result = depmgam.run(survey, replicates=3)
    assert [each.message.finding for each in caught] == list(result.findings)
    assert "few-replicates" in [each.code for each in result.findings]


@pytest.mark.quick
def test_a_silenced_code_moves_to_a_table(run_small):
    result = run_small(3, findings={"silence": ["few-replicates"]})
    assert "few-replicates" not in [each.code for each in result.findings]
    assert list(result.tables["silenced"]["code"]) == ["few-replicates"]


def test_a_fatal_code_stops_the_run(run_small):
    with pytest.raises(depmgam.InputError, match=r"3 replicates give only rough.*is fatal"):
        run_small(3, findings={"fatal": ["few-replicates"]})


def test_a_mistyped_code_is_refused(read_small):
    with pytest.raises(depmgam.InputError, match='Did you mean "few-replicates"'):
        read_small(findings={"fatal": ["few_replicates"]})


def test_a_refusal_keeps_the_findings_that_came_before_it(run_small, small_survey):
    tows = small_survey.stations.copy()
    tows.loc[5, "temp"] = np.nan
    with pytest.raises(depmgam.InputError, match="log link") as refusal:
        run_small(tows=tows, eggs={"family": "gaussian"}, adults={"fecundity": {"slope": 1e-2}})
    assert "rows-set-aside" in [each.code for each in refusal.value.findings]
    assert any("Set aside" in note for note in refusal.value.__notes__)
