import pytest


@pytest.mark.parametrize(
    ("adults", "traditional", "setting"),
    [
        ({"R": 0.5, "sex_ratio": "equal"}, {}, "sex_ratio"),
        ({"S": 0.1, "spawning_days": [1]}, {}, "spawning_days"),
        ({"S": 0.1, "correct_day_0": False}, {}, "correct_day_0"),
        ({"F": 17_000, "fecundity": "power"}, {}, "fecundity"),
        ({"W": 45, "weight_bins": 5}, {}, "weight_bins"),
        ({"S": 0.1}, {"follicles": {"stage_end_hours": [12, 48]}}, "follicles"),
        ({}, {"mortality": "separate"}, "mortality"),
    ],
)
def test_a_setting_that_another_leaves_without_effect_is_named(lab, adults, traditional, setting):
    lab.settings["adults"] |= adults
    lab.settings["traditional"] = traditional
    assert lab.only_problem().message.startswith(f"{setting} under")
