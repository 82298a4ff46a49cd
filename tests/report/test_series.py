from dataclasses import replace

import docx
import pandas as pd
import pytest

from depmgam import InputError
from depmgam.errors import Finding
from depmgam.report import RunFolder, join_runs, write_series
from depmgam.report.documents.series_outline import series_outline
from depmgam.report.documents.writing import page


def in_year(result, year, **changes):
    settings = result.settings.model_dump() | {"year": year}
    for section, values in changes.items():
        settings[section] |= values
    return replace(result, year=year, settings=type(result.settings).model_validate(settings))


def test_folders_and_results_join_in_the_order_of_their_years(written, result, eggs_only, tmp_path):
    series = write_series([written, eggs_only], tmp_path / "series")
    table = pd.read_csv(tmp_path / "series" / "series.csv")
    assert list(table["year"].unique()) == [2023, 2024]
    assert table.query("year == 2024")["estimate"].tolist() == pytest.approx(
        result.estimates["estimate"].tolist()
    )
    summary = pd.read_csv(tmp_path / "series" / "taf" / "summary.csv", index_col="Year")
    assert summary[["SSB", "Ptot"]].notna().to_numpy().tolist() == [[False, True], [True, True]]
    differences = pd.read_csv(tmp_path / "series" / "differences.csv", index_col="setting")
    assert list(differences.index) == list(series.differences.index)
    figures = list((tmp_path / "series" / "figures").glob("*.png"))
    assert len(docx.Document(tmp_path / "series" / "report.docx").inline_shapes) == len(figures) >= 2
    with pytest.raises(InputError, match="not the folder of a depmgam run"):
        RunFolder(tmp_path / "series")


def test_settings_that_differ_are_pointed_out_and_a_missing_section_counts_once(result, eggs_only):
    series = join_runs([result, eggs_only])
    assert set(series.differences.index) == {
        "area.regions",
        "eggs.mortality.value",
        "adults",
        "bootstrap.replicates",
    }
    assert "eggs.mortality.value: 0.3 (2023); not set (2024)" in repr(series)
    assert "adults: not set (2023); given (2024)" in repr(series)
    assert "2024: 20 replicates" in repr(series)


def test_years_with_adults_are_still_compared_beside_one_without(result, eggs_only):
    later = in_year(result, 2025, adults={"sex_ratio": "equal"})
    row = join_runs([result, eggs_only, later]).differences.loc["adults.sex_ratio"]
    assert row.to_dict() == {2023: "", 2024: "observed", 2025: "equal"}


def test_file_names_seeds_and_the_spacing_of_a_formula_are_no_difference(result):
    first = in_year(result, 2020, eggs={"formula": "~ s(x, y)"})
    second = in_year(
        result, 2021, eggs={"formula": "~s(x,y)", "file": "2021.xlsx", "sheet": 2}, bootstrap={"seed": 9}
    )
    series = join_runs([first, second])
    assert series.differences.empty
    assert "The settings are the same" in repr(series)


def test_limits_redrawn_under_the_same_name_are_a_difference(result):
    inputs = tuple(
        replace(file, sha256="0" * 64) if file.role == "limits" else file for file in result.inputs
    )
    assert list(join_runs([result, replace(result, year=2025, inputs=inputs)]).differences.index) == [
        "area.limits"
    ]


def test_a_notebook_shows_settings_as_text(result):
    shown = join_runs([result, in_year(result, 2025, eggs={"where": "lon<b"})])._repr_html_()
    assert "lon&lt;b" in shown


def test_one_run_is_a_series(written):
    assert repr(join_runs(written)).splitlines()[2].split()[0] == "2024"


def test_a_series_needs_one_run_a_year(result):
    for runs, message in [
        ([], "at least one"),
        ([result, result], "both of the year 2024"),
        ([replace(result, year=None)], "no year"),
    ]:
        with pytest.raises(InputError, match=message):
            join_runs(runs)


def test_a_series_is_not_written_over_a_run(written):
    with pytest.raises(InputError, match="not the folder of a depmgam series"):
        write_series([written], written)


def test_joined_runs_are_not_written_as_if_they_were_one_model(result, tmp_path):
    with pytest.raises(InputError, match="Use write_series"):
        RunFolder(tmp_path).write(join_runs(result))


def test_a_repeated_warning_is_said_once_in_front_and_in_full_in_the_annex(result):
    def found(year):
        findings = (
            Finding("few-hauls", "warning", "adults", f"Only {year - 2020} hauls."),
            Finding("doubtful-data", "data", "stations.csv", f"Line {year} is odd."),
        )
        silenced = pd.DataFrame({"code": ["coarse-grid"], "subject": "area", "message": f"Coarse in {year}."})
        choices = pd.DataFrame(
            {"choice": [f"As in {year}", "Other"], "ssb": 9.0, "change": 0.0, "failure": ""}
        )
        tables = {**result.tables, "silenced": silenced, "sensitivity": choices}
        return replace(result, year=year, findings=findings, tables=tables)

    main, annex = page(series_outline(join_runs([found(2022), found(2023)]), [])).split('class="annex"')
    assert main.count("[few-hauls]") == 1 and "is odd" not in main and "Coarse" not in main
    assert "As in 2023" in main and "As in 2022" not in main
    for text in (
        "2022: Only 2 hauls. [few-hauls]",
        "2022: Line 2022 is odd. [doubtful-data]",
        "Coarse in 2022.",
    ):
        assert text in annex
