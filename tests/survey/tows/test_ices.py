"""The tables of the ICES Eggs and Larvae database."""

import pandas as pd
import pytest

from depmgam import InputError
from depmgam.survey import read_survey

TWO_STAGES = {"ageing": {"stage_end_hours": [20, 40]}}


def test_an_ices_haul_with_no_counts_is_a_zero_and_one_flagged_u_is_set_aside(tmp_path):
    hauls = pd.DataFrame(
        {"HaulID": list("abcd"), "ELHaulFlag": ["", "", "U", ""], "StartLatitude": [45, 45.1, 45.2, 45.3]}
    )
    hauls = hauls.assign(StartLongitude=-5, Temp20m=12, VolumeFiltInt=100, DepthLower=50, statrec="4.20E+09")
    header = "HaulID,Species,DevStage,Number,SubFactor\n"
    (tmp_path / "EM.csv").write_text(
        header + "a,X,1A,1,2\na,X,1A,1,2\nc,X,1,9,1\nd,Y,2,7,1\n", encoding="utf-8"
    )
    with pytest.raises(InputError, match="mix several species"):
        read_survey({**TWO_STAGES, "egg_counts": "EM.csv"}, eggs=hauls, folder=tmp_path)
    settings = {**TWO_STAGES, "egg_counts": {"file": "EM.csv", "where": "Species == 'X'"}}
    survey = read_survey(settings, eggs=hauls, folder=tmp_path)
    tows = survey.tows.set_index("station")
    assert (tows["stage_1"] * tows["raising_factor"] / tows["efarea"]).to_dict() == {"a": 2, "b": 0, "d": 0}
    assert [(p.severity, p.lines, p.column) for p in survey.problems] == [("set aside", (4,), "ELHaulFlag")]
    with pytest.raises(InputError, match='"a" is not a tow'):
        read_survey(settings, eggs=hauls[1:], folder=tmp_path)
