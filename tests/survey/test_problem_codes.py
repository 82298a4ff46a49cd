"""Each kind of fault in a file has its own code, by which a script can silence it or make it fatal."""

import pandas as pd
import pytest


def altered(tows, column, row, value):
    tows.loc[row, column] = value
    return tows


@pytest.mark.parametrize(
    ("slip", "severity", "code"),
    [
        (lambda tows: altered(tows, "temp", 3, None), "set aside", "rows-set-aside"),
        (lambda tows: altered(tows, "stage_2", 3, 9999), "warning", "missing-code"),
        (lambda tows: altered(tows, "efarea", 3, 5.2), "warning", "outlying-value"),
        (lambda tows: altered(tows, "time", 3, "2019-04-02T10:58Z"), "warning", "doubtful-time"),
        (lambda tows: tows.assign(efarea=tows["efarea"] * 1e4), "warning", "doubtful-unit"),
        (lambda tows: tows.assign(Aliquot=[1, 4] * 60), "warning", "unread-column"),
        (lambda tows: tows.assign(Period=[1, 2] * 60), "warning", "another-survey"),
        (lambda tows: tows.assign(stage_1=tows["stage_1"] + 1), "warning", "empty-tows-missing"),
        (lambda tows: pd.concat([tows, tows[:1].assign(stage_1=7)]), "warning", "duplicate-rows"),
        (lambda tows: altered(tows, "stage_2", 3, -4), "error", ""),
    ],
)
def test_a_slip_gets_the_code_of_its_kind(inspect, tows, slip, severity, code):
    found = inspect(slip(tows)).problems
    assert [(problem.severity, problem.code) for problem in found] == [(severity, code)]
