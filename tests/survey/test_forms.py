"""The example survey, saved as people save it, gives the same clean tables and the same biomass."""

import datetime as dt
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xlwt

import depmgam
from depmgam.survey import read_survey

ROLES = ("eggs", "adults", "incubation")
STAGES = [f"stage_{stage}" for stage in range(1, 12)]
FORMS = {}


def form(change):
    FORMS[change.__name__] = change
    return change


def typed(table):
    """Numbers as numbers and times as times, as a spreadsheet stores them."""
    table = table.replace("", None)
    for name in table:
        numbers = pd.to_numeric(table[name], errors="coerce")
        table[name] = numbers.astype(object).where(numbers.notna(), table[name])
    if "time" in table:
        table["time"] = pd.to_datetime(table["time"]).dt.tz_localize(None)
    return table


def as_workbooks(lab, suffix):
    """Workbooks are slow to write, so only the tows go into one."""
    lab.settings["eggs"] |= {"file": f"tows{suffix}", "timezone": "UTC"}
    table, lab.eggs = typed(lab.eggs), None
    return table, lab.folder / f"tows{suffix}"


def times(lab):
    return pd.to_datetime(lab.eggs["time"])


def degrees_and_minutes(values, letters):
    degrees, minutes = np.divmod(values.abs() * 60, 60)
    return degrees.astype(int), minutes.round(6), np.where(values < 0, letters[1], letters[0])


@form
def semicolons_and_decimal_commas(lab):
    def save(table, path):
        text = table.to_csv(index=False, sep=";", lineterminator="\r\n")
        path.write_bytes(text.replace(".", ",").encode("utf-8-sig"))

    lab.save = save


@form
def excel_unicode_text(lab):
    lab.save = lambda table, path: table.to_csv(path, index=False, sep="\t", encoding="utf-16")


@form
def windows_code_page_and_old_mac_lines(lab):
    lab.eggs = lab.eggs.rename(columns={"station": "Estación"})
    lab.settings["eggs"] |= {"columns": {"station": "Estación"}, "encoding": "cp1252"}
    lab.save = lambda table, path: table.to_csv(path, index=False, encoding="cp1252", lineterminator="\r")


@form
def r_write_table(lab):
    def save(table, path):
        rows = [
            f'"{n}" ' + " ".join(cell or "NA" for cell in row) for n, row in enumerate(table.to_numpy(), 1)
        ]
        path.write_text("\n".join([" ".join(f'"{name}"' for name in table), *rows]), encoding="utf-8")

    lab.save = save


@form
def title_gaps_row_names_and_loose_headers(lab):
    def save(table, path):
        table = table.rename(columns=lambda name: f" {name.replace('_', ' ').upper()} ")
        table.insert(2, "", "")
        lines = table.to_csv().splitlines()
        lines[5:5] = ["", "," * table.shape[1]]
        path.write_text("\n".join(["Survey 2024, leg 1", "", *lines, ",,,"]), encoding="utf-8")

    lab.save = save


@form
def xlsx_with_other_sheets(lab):
    table, path = as_workbooks(lab, ".xlsx")
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["Counted twice"]}).to_excel(book, sheet_name="Read me")
        table.to_excel(book, sheet_name="Tows", index=False, startrow=2, startcol=1)


@form
def ods(lab):
    table, path = as_workbooks(lab, ".ods")
    table.to_excel(path, index=False)


@form
def xls(lab):
    table, path = as_workbooks(lab, ".xls")
    book, stamp = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY HH:MM")
    sheet = book.add_sheet("Tows")
    for line, row in enumerate([table.columns, *table.astype(object).to_numpy()]):
        for place, value in enumerate(row):
            sheet.write(line, place, value, *[stamp] * isinstance(value, dt.datetime))
    book.save(str(path))


@form
def spanish_words_and_declared_codes(lab):
    lab.adults["sex"] = lab.adults["sex"].map({"F": "Hembra", "M": "macho"})
    lab.adults["mature"] = lab.adults["mature"].map({"1": "Sí", "0": "no"})
    lab.adults["hydrated"] = lab.adults["hydrated"].map({"1": "VERDADERO", "0": "FALSO"})
    lab.adults["batch_fecundity"] = lab.adults["batch_fecundity"].replace("", "-9")
    lab.adults["ovary_free_weight"] = lab.adults["ovary_free_weight"].replace("", "#N/A")
    lab.adults["pof_day"] = lab.adults["pof_day"].replace({"none": "-9", "": "n.d."})
    lab.settings["adults"] |= {
        "missing": [-9],
        "columns": {"pof_day": {"column": "pof_day", "codes": {-9: "none"}}},
    }


@form
def local_date_and_time_apart(lab):
    local = times(lab).dt.tz_convert("Europe/Madrid")
    lab.eggs = lab.eggs.assign(Fecha=local.dt.strftime("%d/%m/%Y"), Hora=local.dt.strftime("%H:%M"))
    lab.eggs = lab.eggs.drop(columns="time")
    lab.settings["eggs"]["timezone"] = "Europe/Madrid"


@form
def time_in_five_columns(lab):
    parts = {name: getattr(times(lab).dt, name) for name in ("day", "month", "year", "hour", "minute")}
    lab.eggs = lab.eggs.drop(columns="time").assign(**parts)
    lab.settings["eggs"] |= {"timezone": "UTC", "columns": {"time": list(parts)}}


@form
def serial_numbers(lab):
    lab.eggs["time"] = ((times(lab) - pd.Timestamp("1899-12-30", tz="UTC")) / pd.Timedelta(days=1)).round(8)
    lab.settings["eggs"]["timezone"] = "UTC"


@form
def american_times_with_an_offset(lab):
    lab.eggs["time"] = times(lab).dt.tz_convert("America/Santiago").dt.strftime("%m/%d/%y %I:%M %p %z")


@form
def degrees_minutes_and_letters(lab):
    degrees, minutes, letters = degrees_and_minutes(lab.numbers("eggs", "lon"), "EW")
    lab.eggs["lon"] = [f"{d}°{m}'{h}" for d, m, h in zip(degrees, minutes, letters, strict=True)]
    parts = dict(zip("DMH", degrees_and_minutes(lab.numbers("eggs", "lat"), "NS"), strict=True))
    lab.eggs = lab.eggs.drop(columns="lat").assign(**parts)
    lab.settings["eggs"]["columns"]["lat"] = list(parts)
    degrees, minutes, _ = degrees_and_minutes(lab.numbers("adults", "lat"), "NS")
    lab.adults["lat"] = 100 * degrees + minutes
    lab.settings["adults"]["units"] = {"lat": "ddmm.mm"}


@form
def longitudes_to_360(lab):
    lab.eggs["lon"] = lab.numbers("eggs", "lon") + 360
    lab.adults["lon"] = lab.numbers("adults", "lon") + 360


@form
def declared_units(lab):
    efarea = lab.numbers("eggs", "efarea")
    for name in [*STAGES, "disintegrated"]:
        lab.eggs[name] = lab.numbers("eggs", name) * 0.05 / efarea
    lab.eggs = lab.eggs.drop(columns="efarea").assign(volume=efarea * 80 * 1000, tow_depth=80)
    lab.eggs["temp"] = lab.numbers("eggs", "temp") * 1.8 + 32
    lab.settings["eggs"]["units"] = {"volume": "litres", "temp": "°F", "counts": "eggs per 0.05 m²"}
    for name, factor in (("weight", 1e-3), ("ovary_free_weight", 1e-3), ("length", 10)):
        lab.adults[name] = lab.numbers("adults", name) * factor
    lab.settings["adults"]["units"] = {"weight": "kg", "length": "mm"}
    lab.incubation["hours"] = lab.numbers("incubation", "hours") / 24
    lab.section("incubation")["units"] = {"hours": "days"}


@form
def zeros_left_empty(lab):
    lab.eggs[STAGES] = lab.eggs[STAGES].replace("0", "")
    lab.settings["eggs"]["empty_counts"] = "zero"


def melted(lab):
    kept = [name for name in lab.eggs if name not in [*STAGES, "disintegrated"]]
    return lab.eggs.melt(kept, var_name="stage", value_name="count")


@form
def long_form(lab):
    rows = melted(lab)
    lab.eggs = rows[(rows["count"] != "0") | (rows["stage"] == "stage_1")]


@form
def ices_tables(lab):
    rows = melted(lab).query("count != '0'")
    counts = pd.DataFrame({"HaulID": rows["station"], "DevStage": rows["stage"].str.removeprefix("stage_")})
    counts = counts.assign(Number=rows["count"], SubFactor=1, Species="Sardina pilchardus")
    pd.concat([counts, counts[:9].assign(Species="Sprattus sprattus")]).to_csv(
        lab.folder / "EM.csv", index=False
    )
    parts = {
        name.title(): getattr(times(lab).dt, name) for name in ("day", "month", "year", "hour", "minute")
    }
    names = {"station": "HaulID", "lon": "StartLongitude", "lat": "StartLatitude", "temp": "Temp20m"}
    hauls = lab.eggs[[*names, "transect"]].rename(columns=names)
    lab.eggs = hauls.assign(**parts, VolumeFiltInt=lab.numbers("eggs", "efarea") * 100, DepthLower=100)
    lab.settings["eggs"]["timezone"] = "UTC"
    lab.settings["egg_counts"] = {"file": "EM.csv", "where": "Species == 'Sardina pilchardus'"}


def assert_same_tables(survey, clean):
    assert survey.problems == ()
    assert survey.year == clean.year
    for name in ("tows", "fish", "incubation"):
        ours, theirs = (getattr(one, name).reset_index(drop=True) for one in (survey, clean))
        pd.testing.assert_frame_equal(ours, theirs, check_like=True, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_clean_tables_and_no_problem(name, lab, clean):
    FORMS[name](lab)
    assert_same_tables(lab.read(), clean)


def test_data_frames_and_projected_points_give_the_clean_tables(lab, clean):
    eggs, adults, incubation = (typed(getattr(lab, role)).convert_dtypes() for role in ROLES)
    points = gpd.points_from_xy(eggs.pop("lon"), eggs.pop("lat"), crs=4326)
    eggs = gpd.GeoDataFrame(eggs, geometry=points).to_crs(32630).set_index("station")
    eggs["time"] = eggs["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    survey = read_survey({"ageing": {"peak_hour": 19}}, eggs=eggs, adults=adults, incubation=incubation)
    assert_same_tables(survey, clean)
    assert [(entry.path, len(entry.sha256)) for entry in survey.inputs] == [(None, 64)] * 3


def biomass(lab):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f'"{key}" = {inline(inner)}' for key, inner in value.items()) + "}"
        return json.dumps(value)

    settings = lab.write() | {"area": {"limits": lab.limits, "cell_km": 20}}
    settings["eggs"]["formula"] = "~ s(x, y, k=20)"
    path = lab.folder / "survey.toml"
    path.write_text(
        "\n".join(f"{key} = {inline(value)}" for key, value in settings.items()), encoding="utf-8"
    )
    estimates = depmgam.run(path, replicates=0).estimates
    return estimates.query("quantity == 'ssb' and region == 'all'").set_index("method")["estimate"]


@pytest.mark.parametrize(
    "names",
    [
        ("local_date_and_time_apart", "long_form", "spanish_words_and_declared_codes", "excel_unicode_text"),
        ("declared_units", "longitudes_to_360", "xlsx_with_other_sheets"),
        ("ices_tables", "semicolons_and_decimal_commas"),
    ],
)
@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_several_forms_at_once_give_the_same_biomass(names, lab):
    expected = biomass(lab)
    for name in names:
        FORMS[name](lab)
    pd.testing.assert_series_equal(biomass(lab), expected, rtol=1e-6)
    assert expected["gam"] > 0
