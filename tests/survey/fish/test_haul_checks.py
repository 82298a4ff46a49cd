import pandas as pd


def test_a_fish_s_number_taken_for_its_haul_is_pointed_out(lab):
    lab.adults["haul"] = range(len(lab.adults))
    assert "may number the fish" in lab.only_problem().message


def test_one_label_at_two_far_places_is_two_hauls(lab, clean):
    places = clean.fish.groupby("haul")["lat"].first()
    lab.adults["haul"] = lab.adults["haul"].replace(places.idxmax(), places.idxmin())
    survey = lab.read()
    assert "separate hauls" in survey.problems[0].message
    assert sorted(survey.fish["haul"].value_counts()) == sorted(clean.fish["haul"].value_counts())


def test_a_haul_takes_the_position_of_most_of_its_fish_or_of_its_first_row(lab, clean):
    lab.adults.loc[0, "lat"] = str(float(lab.adults.loc[0, "lat"]) + 0.01)
    lab.adults.loc[lab.adults.index[lab.adults["haul"] == "2"][1:], ["lon", "lat"]] = ""
    survey = lab.read()
    assert [(p.severity, p.lines) for p in survey.problems] == [("warning", (2,))]
    pd.testing.assert_frame_equal(survey.fish, clean.fish)
