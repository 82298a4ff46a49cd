import base64
import io
import re
import shutil
from dataclasses import replace

import docx
import lxml.html
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image

from depmgam.errors import Finding
from depmgam.estimate import rounded
from depmgam.report.documents import evidence_tables
from depmgam.report.documents.outline import Heading, Headline, Outline, Paragraph, Table, Warnings
from depmgam.report.documents.run_outline import run_outline
from depmgam.report.documents.word import _widths, write_word
from depmgam.report.documents.writing import as_png, page, save_figures
from depmgam.report.figures.catalogue import RunFigure
from depmgam.report.text import legible

SECTIONS = [
    *("Summary", "Survey and samples", "Methods", "Results", "How far to trust the estimate"),
    *("References", "Annex"),
]


def words(text):
    return " ".join(text.split())


def text_of(result):
    return words(lxml.html.fromstring(page(run_outline(result, []))).find(".//main").text_content())


@pytest.fixture(scope="module")
def html(written):
    return lxml.html.parse(written / "report.html").getroot()


@pytest.fixture(scope="module")
def word(written):
    return docx.Document(written / "report.docx")


def test_both_documents_lead_with_ssb_its_interval_and_every_warning(html, word, result):
    ssb = result.estimates.query("method == 'gam' and region == 'all' and quantity == 'ssb'").iloc[0]
    estimate, lower, upper = (rounded(ssb[name]) for name in ("estimate", "lower", "upper"))
    assert len(result.warnings) >= 2
    for text in (html.find(".//main").text_content(), " ".join(each.text for each in word.paragraphs[2:])):
        lead = words(text).split("Figure 1.")[0]
        assert lead.startswith(
            f"Summary Spawning stock biomass: {estimate} t 95% interval {lower} to {upper} t;"
        )
        assert all(words(warning) in lead for warning in result.warnings)


def test_both_documents_have_the_same_headings_captions_and_tables(html, word):
    def styled(name):
        return [each.text for each in word.paragraphs if each.style.name == name]

    assert styled("Heading 1") == [each.text for each in html.iter("h2")] == SECTIONS
    assert styled("Caption") == [each.text_content() for each in html.iter("caption", "figcaption")]
    assert [[[cell.text for cell in row.cells] for row in table.rows] for table in word.tables] == [
        [[cell.text_content() for cell in row] for row in table.iter("tr")] for table in html.iter("table")
    ]


def test_word_numbers_the_captions_and_repeats_the_header_rows(word):
    fields = [each.text.split()[1] for each in word.element.xpath("//w:instrText") if "SEQ" in each.text]
    assert (fields.count("Table"), fields.count("Figure")) == (len(word.tables), len(word.inline_shapes))
    assert len(word.element.xpath("//w:tblHeader")) == len(word.tables)
    assert all(shape.width.cm <= 16.001 and shape.height.cm < 22 for shape in word.inline_shapes)


def test_the_report_gives_the_methods_as_run_and_each_inputs_hash(html, result):
    text = words(html.text_content())
    assert all(words(sentences) in text for sentences in result.methods.values())
    assert all(file.sha256 in text and str(file.path.parent) not in text for file in result.inputs)
    assert "set aside 1 row of stations.csv" in text


def test_every_figure_is_saved_at_300_dpi_and_embedded_as_saved(written, html, word):
    saved = list((written / "figures").iterdir())
    assert len(saved) >= 10
    assert {"ssb.png", "egg_production.png"} <= {path.name for path in saved}
    embedded = {base64.b64decode(image.get("src").split(",")[1]) for image in html.iter("img")}
    assert (
        embedded
        == {path.read_bytes() for path in saved}
        == {part.blob for part in word.part.package.image_parts}
    )
    with Image.open(written / "figures" / "ssb.png") as image:
        assert (round(image.info["dpi"][0]), round(image.width / 300 * 2.54)) == (300, 16)


def test_pdf_and_svg_are_written_on_request(tmp_path):
    save_figures([RunFigure("a", "lead", "", Figure((1, 1)))], tmp_path / "figures", ["pdf", "svg"])
    starts = {path.name: path.read_bytes()[:4] for path in (tmp_path / "figures").iterdir()}
    assert starts == {"a.png": b"\x89PNG", "a.pdf": b"%PDF", "a.svg": b"<?xm"}


def test_a_run_without_adults_or_replicates_says_so_and_shows_no_gaps(eggs_only):
    text = text_of(eggs_only)
    assert text.startswith("Summary Daily egg production:")
    assert "no bootstrap replicates were run" in text
    assert "gives no spawning stock biomass" in text
    assert not re.search(r"nan|inf\b|unknown|GAM 95%", text.replace("Provenance", ""))


def test_failed_replicates_and_fixed_mortalities_get_their_tables(result):
    failures = result.replicates["failure"].mask(result.replicates["replicate"] <= 3, "No spawning female.")
    fixed = pd.DataFrame({"mortality": [0.2], "egg_production": [2.5e12], "ssb": [123_456.0]})
    changed = replace(
        result,
        replicates=result.replicates.assign(failure=failures),
        tables={**result.tables, "mortality_sensitivity": fixed},
    )
    rows = [
        list(row)
        for block in run_outline(changed, []).blocks
        if isinstance(block, Table)
        for row in block.rows
    ]
    assert ["GAM", "No spawning female.", "3"] in rows
    assert ["0.200", "2.50", "123,000"] in rows


def test_the_names_in_a_survey_stay_text(html, word):
    assert html.find(".//h1").text == word.paragraphs[0].text == r"<b>Sardiña & co</b> $x_$ {{ 7 * 7 }} \x07"
    assert {"=1+1", "<i>Ría</i>, north"} <= {cell.text for cell in html.iter("td")}


@settings(max_examples=10)
@given(st.text(st.characters(), min_size=1))
@example("</title><script>alert(1)</script>&amp;\"'\0\x1b\x0b\r\ud800\uffff\u202e" + "x" * 300)
def test_any_text_stays_text_in_every_kind_of_block(tmp_path_factory, text):
    blocks = [Heading(text), Headline(text, text), Paragraph(text, text), Warnings([text])]
    outline = Outline(text, text, [*blocks, Table(text, [text], [[text]], "t")])
    write_word(outline, path := tmp_path_factory.mktemp("word") / "report.docx")
    document, root = docx.Document(path), lxml.html.fromstring(page(outline))
    assert document.paragraphs[0].text == document.tables[0].cell(1, 0).text == legible(text)
    assert {root.find(f".//{tag}").text_content() for tag in ("title", "h1", "h2", "li", "td")} == {
        legible(text)
    }


def test_the_page_opens_in_a_browser_with_no_error_and_no_outside_request(written):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    flags = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    address, messages, requests = (written / "report.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=chromium, args=flags).new_page()
        tab.on("console", lambda message: messages.append(message.text))
        tab.on("pageerror", lambda error: messages.append(str(error)))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(address)
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        tab.get_by_role("link", name="Annex").click()
        playwright.expect(tab.get_by_role("heading", name="Annex")).to_be_in_viewport()
        for width in (1280, 375):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert messages == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert len(widths) >= 10
    assert min(widths) > 1000


def test_the_headers_of_a_table_take_one_row_of_the_settings(read, run):
    eggs = {"file": "stations.csv", "columns": {"lon": "LON", "lat": "LAT"}}
    rows = dict(evidence_tables.settings(run(read(eggs=eggs), replicates=0)).rows)
    assert rows["eggs.columns"] == "lon = LON; lat = LAT"


def test_word_leaves_a_setting_s_name_whole_beside_a_long_value():
    name = "ageing.incubation.columns"
    table = evidence_tables.Table("Settings.", ["Setting", "Value"], [[name, "a = b; " * 40]], "cc")
    assert _widths(table)[0] > len(name) * 0.18 + 0.3  # cm, in a fixed-width font


def test_each_table_and_figure_that_the_text_names_is_there(html, word):
    links = [link for paragraph in html.iter("p") for link in paragraph.iter("a")]
    assert len(links) > 15
    for link in links:
        assert html.get_element_by_id(link.get("href")[1:]).find(".//b").text == f"{link.text}."
    marks = word.element.xpath("//w:bookmarkStart/@w:name")
    fields = [each.text.split() for each in word.element.xpath("//w:instrText")]
    named = [field[1] for field in fields if field[0] == "REF"]
    assert len(named) == len(links) and set(named) <= set(marks) and len(set(marks)) == len(marks)


def test_formulas_hashes_and_hauls_are_in_the_annex_and_not_before_it(html, result):
    main, annex = words(html.find(".//main").text_content()).split(" Annex ")
    for code in (result.fits["eggs"].formula, result.fits["W"].formula, result.inputs[-1].sha256):
        assert code in annex and code not in main
    assert "~" not in main
    hauls, follicles = [table for table in html.iter("table") if table.find(".//th").text == "Haul"]
    assert len(follicles.find("tbody")) == len(result.tables["follicles"])
    assert len(hauls.find("tbody")) == len(result.tables["hauls"]) == 14
    assert "Figure A1." in annex and "Table A1." in annex


def test_the_references_are_the_works_that_the_text_cites(html):
    text = " ".join(paragraph.text_content() for paragraph in html.iter("p"))
    cited = set(re.findall(r"([A-Z]\w+)(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)[;)]", text))
    listed = [item.text for item in html.find_class("references")[0]]
    assert {re.search(r"(\w+).*?(\d{4})\.", item).groups() for item in listed} == cited
    assert len(listed) >= 8


def test_a_png_holds_the_pixels_that_matplotlib_would_save():
    figure = Figure((1, 0.5))
    figure.add_subplot().plot([0, 1], "r")
    figure.savefig(saved := io.BytesIO(), dpi=300)
    assert Image.open(io.BytesIO(as_png(figure))).tobytes() == Image.open(saved).convert("RGB").tobytes()


def test_a_narrow_picture_is_not_stretched_across_the_page(tmp_path):
    pictures = save_figures([RunFigure("a", "lead", "", Figure((8.5 / 2.54, 1)))], tmp_path / "figures", [])
    write_word(Outline("", "", pictures), tmp_path / "report.docx")
    assert docx.Document(tmp_path / "report.docx").inline_shapes[0].width.cm == pytest.approx(8.5, abs=0.02)


def test_a_warning_is_listed_by_its_gravity_with_its_code_and_a_silenced_one_in_the_annex(result):
    findings = (
        Finding("doubtful-data", "data", "a.csv", "Odd row."),
        Finding("no-eggs", "warning", "eggs", "None."),
    )
    silenced = pd.DataFrame({"code": ["coarse-grid"], "subject": "area", "message": "Large cells."})
    changed = replace(result, findings=findings, tables={**result.tables, "silenced": silenced})
    main, annex = text_of(changed).split(" Annex ")
    assert "Warnings None. [no-eggs] Warnings about the input files Odd row. [doubtful-data]" in main
    assert "Large cells." in annex and "Large cells." not in main
