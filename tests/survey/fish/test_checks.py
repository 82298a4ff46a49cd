"""Adult samples that can be read but are unlikely to be right."""


def test_batches_per_gram_are_pointed_out(lab):
    lab.settings["adults"]["columns"] = {"batch_fecundity": "batch_fecundity / ovary_free_weight"}
    assert "eggs per gram" in lab.only_problem().message


def test_a_fish_s_number_taken_for_its_haul_is_pointed_out(lab):
    lab.adults["haul"] = range(len(lab.adults))
    assert "may number the fish" in lab.only_problem().message


def test_an_unknown_code_for_no_follicles_is_one_error_and_a_plain_one_is_read(lab, clean):
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("none", "sin")
    assert 'column = "pof_day", codes' in lab.only_problem().remedy
    lab.adults["pof_day"] = lab.adults["pof_day"].replace("sin", "Sin FPO")
    assert lab.read().fish["pof_day"].equals(clean.fish["pof_day"])
