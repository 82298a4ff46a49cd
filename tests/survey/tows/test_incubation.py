"""The incubation experiment."""


def test_ages_in_minutes_are_told_their_unit(lab):
    lab.incubation["hours"] = 60 * lab.numbers("incubation", "hours")
    assert 'hours = "min"' in lab.eggs_only().only_problem().remedy


def test_one_temperature_whose_ages_are_in_days_is_pointed_out(lab):
    hours, temp = lab.numbers("incubation", "hours"), lab.numbers("incubation", "temp")
    lab.incubation["hours"] = hours.where(temp != temp.max(), hours / 24)
    problem = lab.eggs_only().only_problem()
    assert f'"{temp.max():g}" °C are far from' in problem.message
    assert len(problem.lines) == (temp == temp.max()).sum()
