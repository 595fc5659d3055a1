"""What a workbook's cells show beside their values. All values are invented."""

import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from mnpl.errors import InputError
from mnpl.tables import TableSource
from mnpl.tables.catches import read_catches
from mnpl.tables.surveys import read_surveys

FILES = Path(__file__).parent / "files"
HEADER = ["year", "estimate", "CV (%)", "catch"]


def raised(text, mark, rest=""):
    return CellRichText([text, TextBlock(InlineFont(vertAlign="superscript"), mark), rest])


def xlsx(path, rows, **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in formats.items():
        book.active[cell].number_format = code
    book.save(path)
    return path


def inline_xlsx(path):
    rows = [HEADER, [2002, 4249, 0.1, 300], [2005, 5100, 1.05, raised("342", "1")]]
    return xlsx(path, rows, C2="0%", C3="0.0%", D2='0 "kg"')


def shared_xlsx(path):
    """As Excel saves it, with the text in runs among the shared strings."""
    runs = '<r><t>342</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>1</t></r>'
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/marks.xml" ContentType="{kind}"/><Override'
    with zipfile.ZipFile(inline_xlsx(path)) as old:
        members = {name: old.read(name).decode() for name in old.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"]
    start = sheet.index('<c r="D3"')
    cell = sheet[start : sheet.index("</c>", start)]
    members["xl/worksheets/sheet1.xml"] = sheet.replace(cell, '<c r="D3" t="s"><v>0</v>')
    members["[Content_Types].xml"] = members["[Content_Types].xml"].replace("<Override", listed, 1)
    members["xl/marks.xml"] = f'<sst xmlns="{space}"><si>{runs}</si></sst>'
    with zipfile.ZipFile(path, "w") as new:
        for name, text in members.items():
            new.writestr(name, text)
    return path


def ods(path):
    def cell(shown, value=None, kind="float"):
        stored = f'"{kind}" office:value="{value}"' if value else '"string"'
        return f"<table:table-cell office:value-type={stored}><text:p>{shown}</text:p></table:table-cell>"  # noqa: E501

    marked = cell('342<text:span text:style-name="Up">1</text:span>')
    rows = [
        [cell(header) for header in HEADER],
        [cell(2002, 2002), cell(4249, 4249), cell("10%", 0.1, "percentage"), cell("300 kg", 300)],
        [cell(2005, 2005), cell("5.1 k", 5100), cell("105%", 1.05, "percentage"), marked],
    ]
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    content = (
        "<office:document-content><office:automatic-styles>"
        '<style:style style:name="Up" style:family="text">'
        '<style:text-properties style:text-position="33% 58%"/></style:style>'
        "</office:automatic-styles><office:body><office:spreadsheet>"
        f'<table:table table:name="t">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(FILES / "libreoffice.ods") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, content if name == "content.xml" else old.read(name))
    return path


@pytest.mark.parametrize("make", [inline_xlsx, shared_xlsx, ods, lambda _: FILES / "formats.xls"])
def test_percentages_footnotes_and_units_in_each_kind_of_workbook(make, tmp_path):
    path = make(tmp_path / "book.xlsx")
    surveys = read_surveys(path)
    assert (surveys.estimate, surveys.cv) == ((4249, 5100), (0.1, 1.05))
    catches = read_catches(TableSource(path, {"number": "catch"}))
    assert [entry.low for entry in catches.entries] == [300, 342]
    assert "342 on row 3 has a raised '1'" in catches.reading.assumed[0]
    (doubt,) = catches.reading.doubts
    assert doubt.text.startswith("'kg' is no number of animals")


@pytest.mark.parametrize(
    ("header", "cvs", "formats"),
    [
        ("CV (%)", [0.1, 0.2], {"C2": "0%", "C3": "0%"}),
        ("CV (%)", [0.1, 20], {"C2": "0%"}),
        ("CV", [0.1, 0.2], {"C2": "0.00%;[Red]-0.00%"}),
        ("CV", [10, 20], {"C2": '0"%"', "C3": r"0\%"}),
    ],
)
def test_a_percentage_is_divided_once(tmp_path, header, cvs, formats):
    rows = [["year", "N", header], [2002, 400, cvs[0]], [2005, 500, cvs[1]]]
    assert read_surveys(xlsx(tmp_path / "t.xlsx", rows, **formats)).cv == (0.1, 0.2)


def test_a_format_that_rescales(tmp_path):
    rows = [["year", "catch"], [2002, 4200], [2003, 5100]]
    shortened = xlsx(tmp_path / "a.xlsx", rows, B2='0.0,"k"')
    assert [entry.low for entry in read_catches(shortened).entries] == [4200, 5100]
    with pytest.raises(InputError, match="its format shows '4200 thousand'"):
        read_catches(xlsx(tmp_path / "b.xlsx", rows, B2='0 "thousand"'))


def test_a_raised_power_is_no_footnote(tmp_path):
    with pytest.raises(InputError, match=r"10\^3\)' says that 'number' is rescaled"):
        read_catches(xlsx(tmp_path / "a.xlsx", [["year", raised("Catch (10", "3", ")")], [1, 2]]))
    with pytest.raises(InputError, match="is not a number"):
        read_catches(xlsx(tmp_path / "b.xlsx", [["year", "catch"], [1, raised("2x10", "3")]]))
    rows = [["year", raised("Catch", "2")], [raised("1990", "a"), raised("310", "2")]]
    (entry,) = read_catches(xlsx(tmp_path / "c.xlsx", rows)).entries
    assert (entry.year, entry.low) == (1990, 310)
