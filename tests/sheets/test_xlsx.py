import io
import zipfile
from datetime import date, datetime, time, timedelta

import pytest

from plantsched.app.sheets.faults import InvalidFile, TooLarge

TWO_PM = datetime.fromisoformat("2027-01-04T14:00")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [((timedelta(hours=26.5), "[h]:mm"), 26.5), ((26.5 / 24, "h:mm"), 26.5), (time(2, 30), 2.5), ((2.5, "0"), 2.5)],
)
def test_a_duration_cell_is_its_hours(read, xlsx, cell, hours):
    assert read(xlsx(jobs=[["id", "hours:E1"], ["A", cell]]))[0][0]["hours"] == {"E1": hours}


@pytest.mark.parametrize(
    ("cell", "text"),
    [(101, "101"), (101.0, "101"), ("00123", "00123"), ((123, "00000"), "00123"), ((7, '"WO-"000'), "WO-007")],
)
def test_an_id_is_the_text_as_shown(read, xlsx, cell, text):
    assert read(xlsx(jobs=[["id", "hours:E1"], [cell, 1]]))[0][0]["id"] == text


@pytest.mark.parametrize(
    ("cell", "due"),
    [
        (TWO_PM, "2027-01-04T14:00:00"),
        ((TWO_PM, "dd.mm.yyyy"), "2027-01-04T14:00:00"),
        (date(2027, 1, 4), "2027-01-04"),
        ((date(2027, 1, 4), "[$-x-sysdate]dddd, mmmm dd, yyyy"), "2027-01-04"),
        ((date(2027, 1, 4), "yyyy-mm-dd hh:mm"), "2027-01-04T00:00:00"),
    ],
)
def test_a_date_cell_is_a_whole_day_unless_it_has_or_shows_a_time(read, xlsx, cell, due):
    assert read(xlsx(jobs=[["id", "hours:E1", "due"], ["A", 1, cell]]))[0][0]["due"] == due


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+2", TWO_PM, True])
def test_a_cell_without_a_number_does_not_pass_for_an_empty_one(read, xlsx, cell):
    with pytest.raises(InvalidFile) as refusal:
        read(xlsx(Week=[["id", "hours:E1", "Priority"], ["A", 1, cell]]))
    assert [(fault.sheet, fault.cell, fault.column) for fault in refusal.value.placed] == [("Week", "C2", "Priority")]


def test_a_merged_cell_holds_for_each_of_its_rows(read, xlsx):
    rows = [["id", "hours:E1", "priority"], ["A", 1, 5], ["B", 1], ["C", 1]]
    jobs, _ = read(xlsx(lambda book: book["jobs"].merge_cells("C2:C3"), jobs=rows))
    assert [job.get("priority") for job in jobs] == [5, 5, None]


def test_the_table_is_found_behind_a_tab_of_notes(read, xlsx):
    assert read(xlsx(Notes=[["Read me"]], Data=[[], [None, "id", "hours:E1"], [None, "A", 1]]))[0][0]["id"] == "A"


def test_two_likely_tabs_need_the_sheet_parameter(read, xlsx):
    book = xlsx(W1=[["id", "hours:E1"], ["A", 1]], W2=[["id", "hours:E1"], ["B", 1]])
    with pytest.raises(InvalidFile, match="'W1' and 'W2'"):
        read(book)
    assert read(book, sheet="w2")[0][0]["id"] == "B"


def with_sheet_xml(book, change):
    source, out = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return out.getvalue()


def test_a_wrong_stated_size_loses_no_rows(read, xlsx):
    book = with_sheet_xml(xlsx(jobs=[["id", "hours:E1"], ["A", 1]]), lambda xml: xml.replace(b"A1:B2", b"A1:A1"))
    assert read(book)[0] == [{"id": "A", "hours": {"E1": 1}}]


@pytest.mark.parametrize(
    "damage",
    [lambda book: book[:900], lambda book: with_sheet_xml(book, lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml)],
)
def test_a_damaged_workbook_is_refused_in_plain_words(read, xlsx, damage):
    with pytest.raises(InvalidFile, match="damaged"):
        read(damage(xlsx(jobs=[["id", "hours:E1"], ["A", 1]])))


@pytest.mark.parametrize(
    ("limit", "most"), [("max_sheet_rows", 50), ("max_sheet_cells", 50), ("max_unpacked_bytes", 9000)]
)
def test_a_workbook_over_a_limit_is_refused_by_its_name(read, xlsx, limit, most):
    book = xlsx(jobs=[["id", "hours:E1"], *([f"J{index}", 1] for index in range(60))])
    with pytest.raises(TooLarge, match=limit.upper()):
        read(book, limits={limit: most})


def test_cells_far_to_the_right_count_toward_the_limit(read, xlsx):
    book = xlsx(lambda book: [book["jobs"].cell(row, 16_000, 1) for row in range(1, 9)], jobs=[["id"]])
    with pytest.raises(TooLarge, match="MAX_SHEET_CELLS"):
        read(book, limits={"max_sheet_cells": 5_000})


@pytest.mark.parametrize("limit", ["max_sheet_rows", "max_sheet_cells"])
def test_a_csv_file_has_the_same_limits(read, limit):
    with pytest.raises(TooLarge, match=limit.upper()):
        read("id\n" + "A\n" * 60, limits={limit: 50})
