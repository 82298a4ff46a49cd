import shutil

import pandas as pd
import pytest

import depmgam
from depmgam.cli import app


def test_one_year_twice_is_refused(read_year, run_years):
    with pytest.raises(depmgam.InputError, match="2021"):
        run_years([read_year(2021), read_year(2022), read_year(2021)])


def test_limits_that_do_not_overlap_are_refused(read_year, run_years, simulated_years):
    def somewhere(year, east):
        tows = simulated_years[year].stations.assign(lon=lambda tows: tows["lon"] + east)
        return read_year(year, tows, adults=None, area=None)

    with pytest.raises(depmgam.InputError, match="overlap"):
        run_years([somewhere(2021, -15), somewhere(2022, -30)])


def test_files_of_many_years_give_what_a_file_a_year_gives(simulated_years, tmp_path, capsys):
    years, path = (2021, 2022), simulated_years[2021].write(tmp_path / "all")
    apart = {year: simulated_years[year].write(tmp_path / str(year)) for year in years}
    shutil.copy(path.parent / "incubation.csv", apart[2022].parent)
    for file in ("stations.csv", "adults.csv"):
        tables = [pd.read_csv(apart[year].parent / file).assign(survey=year) for year in years]
        pd.concat(tables).to_csv(path.parent / file, index=False)
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("year")]
    path.write_text("\n".join([*lines, "[series]", 'year = "survey"']), encoding="utf-8")

    for name, files in {"one": [path], "two": apart.values()}.items():
        options = ["--out", str(tmp_path / name), "--replicates", "0", "--no-report"]
        app(["run", *map(str, files), *options], standalone_mode=False)
    assert "2022" in capsys.readouterr().out
    one, two = (depmgam.load_run(tmp_path / name).estimates for name in ("one", "two"))
    pd.testing.assert_frame_equal(one, two)
    with pytest.raises(depmgam.InputError, match="run_series"):
        depmgam.run(path)
