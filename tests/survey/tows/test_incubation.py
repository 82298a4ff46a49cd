"""The incubation experiment."""


def test_ages_in_minutes_are_told_their_unit(lab):
    lab.incubation["hours"] = 60 * lab.numbers("incubation", "hours")
    assert 'hours = "min"' in lab.eggs_only().only_problem().remedy
