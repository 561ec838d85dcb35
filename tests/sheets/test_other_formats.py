"""Old Excel workbooks, OpenDocument, Excel's XML, and web pages that are named .xls."""

import io
import zipfile
from datetime import date, datetime

import pytest
import xlwt

from plantsched.app.sheets.faults import InvalidFile, TooLarge

RECORDS = [
    {"id": "00123", "hours": {"E1": 2.5}, "material": "Crème", "due": "2027-01-15T14:00:00"},
    {"id": "101", "hours": {"E1": 26.5}, "material": "Crème", "due": "2027-01-16"},
]
HEADERS = ["id", "hours:E1", "material", "due"]


def xls(rows=0, column=0):
    book = xlwt.Workbook()
    tab = book.add_sheet("Orders")
    cells = [[(name, "General") for name in HEADERS]]
    cells += [[(123, "00000"), (2.5, "General"), None, (datetime(2027, 1, 15, 14), "yyyy-mm-dd hh:mm")]]  # noqa: DTZ001
    cells += [[(101, "General"), (26.5 / 24, "[h]:mm"), None, (date(2027, 1, 16), "dd/mm/yyyy")]]
    for row, line in enumerate(cells):
        for at, cell in enumerate(line):
            if cell:
                tab.write(row, at, cell[0], xlwt.easyxf(num_format_str=cell[1]))
    tab.write_merge(1, 2, 2, 2, "Crème")
    for row in range(rows):
        tab.write(3 + row, column, 1)
    book.save(out := io.BytesIO())
    return out.getvalue()


def flat_ods(more=""):
    def cell(text, attributes=""):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    note = "</text:p><office:annotation><text:p>ask</text:p></office:annotation><text:p>"
    rows = [
        "".join(map(cell, HEADERS)),
        cell("00123", 'office:value="123"') + cell("2,5", 'office:value="2.5"')
        + cell(note + "Crème", 'table:number-rows-spanned="2"')
        + cell("15.01.27 14:00", 'office:date-value="2027-01-15T14:00:00"'),
        cell("101", 'office:value="101"') + cell("26:30", 'office:time-value="PT26H30M00S"')
        + "<table:covered-table-cell/>" + cell("16.01.27", 'office:date-value="2027-01-16"')
        + '<table:table-cell table:number-columns-repeated="16380"/>',
    ]  # fmt: skip
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows) + more
    body += '<table:table-row table:number-rows-repeated="1048573"><table:table-cell/></table:table-row>'
    names = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    return (
        f'<?xml version="1.0"?><office:document {names}>'
        f'<table:table table:name="T">{body}</table:table></office:document>'
    )


def ods(content):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def excel_xml(before=""):
    def cell(kind, text, attributes=""):
        return f'<Cell {attributes}><Data ss:Type="{kind}">{text}</Data></Cell>'

    rows = [
        "".join(cell("String", name) for name in HEADERS),
        cell("String", "00123")
        + cell("Number", 2.5)
        + cell("String", "Crème", 'ss:MergeDown="1"')
        + cell("DateTime", "2027-01-15T14:00:00.000"),
        cell("Number", 101) + cell("Number", 26.5) + cell("DateTime", "2027-01-16T00:00:00.000", 'ss:Index="4"'),
    ]
    table = "".join(f"<Row>{row}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?>{before}<Workbook xmlns:ss="urn:ss"><Worksheet ss:Name="T">'
        f"<Table>{table}</Table></Worksheet></Workbook>"
    )


HTML = (
    '<html><head><meta charset="windows-1252"><style>td {color: red}</style>'
    "</head><table><tr><td colspan=4>Orders</table>"
    "<table><tr><th>id<th>hours:E1<th>material<th>due"
    '<tr><td>00123</td><td>2,5</td><td rowspan="2"><b>Cr&egrave;</b>me</td><td>15.01.2027&nbsp;14:00</td></tr>'
    "<tr><td>101<td>26:30<td>16.01.2027</table></html>"
)
FILES = {
    "xls": xls(),
    "ods": ods(flat_ods()),
    "fods": flat_ods(),
    "xml": excel_xml(),
    "html": HTML,
    "mhtml": (
        "MIME-Version: 1.0\nContent-Type: text/html\n"
        f"Content-Transfer-Encoding: quoted-printable\n\n{HTML.replace('=', '=3D')}"
    ),
}


@pytest.mark.parametrize("form", FILES)
def test_each_format_gives_the_same_records(read, form):
    assert read(FILES[form])[0] == RECORDS


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize("limits", [{"max_sheet_rows": 2}, {"max_sheet_cells": 6}, {"max_unpacked_bytes": 20}])
def test_each_format_is_held_to_the_limits(read, form, limits):
    with pytest.raises(TooLarge):
        read(FILES[form], limits=limits)


@pytest.mark.parametrize(
    "small_but_vast",
    [
        ods(
            flat_ods(
                '<table:table-row table:number-rows-repeated="999999999">'
                '<table:table-cell office:value="1"/></table:table-row>'
            )
        ),
        ods(
            flat_ods(
                '<table:table-row><table:table-cell table:number-columns-repeated="999999999" '
                'office:value="1"/></table:table-row>'
            )
        ),
        xls(rows=500, column=255),
        HTML.replace("<td>101", "<td colspan=1000 rowspan=1000>" * 200 + "<td>101"),
    ],
    ids=["rows", "columns", "xls", "html"],
)
def test_a_small_file_that_spans_a_vast_sheet_is_refused(read, small_but_vast):
    with pytest.raises(TooLarge):
        read(small_but_vast, limits={"max_sheet_cells": 10_000})


@pytest.mark.parametrize(
    "damaged",
    [xls()[:3000], ods(flat_ods())[:-40], excel_xml()[:-30], excel_xml('<!DOCTYPE a [<!ENTITY b "c">]>')],
    ids=["xls", "ods", "xml", "entities"],
)
def test_a_damaged_file_is_refused(read, damaged):
    with pytest.raises(InvalidFile, match="damaged"):
        read(damaged)
