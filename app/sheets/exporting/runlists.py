"""A schedule as a workbook: a summary, its tables, and a run list for each machine to print and tick off."""

from collections import defaultdict
from typing import Any

from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.run_lists import RunLine, run_lists
from plantsched.app.planning.schedule import Schedule
from plantsched.app.sheets.exporting.schedules import (
    as_value,
    figures,
    jobs_sheet,
    local,
    operations_sheet,
    purchases_sheet,
    staffing_sheet,
)
from plantsched.app.sheets.exporting.writing import HEADER, Book, Sheet, Style, Value
from plantsched.app.shops.shop import AnyShop

_A4 = 9
_TITLE: Style = {"bold": True, "font_size": 16}
_MUTED: Style = {"font_color": "#555555"}
_ALERT: Style = {"bold": True, "font_color": "#B3261E"}
_LINE: Style = {"bottom": 1, "bottom_color": "#BBBBBB", "valign": "top"}
_WHEN: Style = {"num_format": "ddd yyyy-mm-dd hh:mm", "align": "left"}
_HOURS: Style = {"num_format": "#,##0.00"}
_WORDS: Style = {"text_wrap": True, "indent": 1}
_BOX: Style = {"indent": 1, "left": 1, "right": 1, "left_color": "#BBBBBB", "right_color": "#BBBBBB"}
# Programs may read these by position, so a new column goes last.
_COLUMNS: list[tuple[str, int, Style]] = [
    ("Start", 23, _WHEN),
    ("End", 23, _WHEN),
    ("Hours", 7, _HOURS),
    ("What", 14, _WORDS),
    ("Job", 18, _WORDS),
    ("Details", 48, _WORDS),
    ("Due", 23, _WHEN),
    ("Hours late", 11, _HOURS | _ALERT),
    ("Done", 8, _BOX),
    ("Product", 24, _WORDS),
    ("Customer", 18, _WORDS),
    ("Quantity", 11, {"align": "right"}),
    ("Unit", 8, _WORDS),
]
_HEADER_ROW = 3


def schedule_workbook(shop: AnyShop, week: AnyWeek, schedule: Schedule, caution: str | None = None) -> bytes:
    """`caution` stands in the title of each printed tab."""
    book, chart = Book(), shop.chart(week, schedule)
    if schedule.unplanned:
        book.add(Sheet("Not planned", ["job", "why"], [[job.id, as_value(job.detail)] for job in schedule.unplanned]))
    _summary(book, schedule, " · ".join(filter(None, [caution, chart.title])))
    book.add(jobs_sheet(week, schedule))
    book.add(operations_sheet(week, schedule))
    for sheet in (sheet for sheet in (staffing_sheet(schedule), purchases_sheet(schedule)) if sheet.rows):
        book.add(sheet)
    for run_list in run_lists(week, schedule, chart):
        title = " · ".join(filter(None, [caution, f"Run list: {run_list.machine}"]))
        _run_list(book, run_list.machine, title, schedule, [(line, _row(line)) for line in run_list.lines])
    return book.close()


def _row(line: RunLine) -> list[Value]:
    texts = map(as_value, (line.what, line.job, "; ".join(line.details) or None))
    dates, order = (local(line.due), line.late_hours or None), map(as_value, (line.product, line.customer))
    return [
        local(line.start),
        local(line.end),
        line.hours,
        *texts,
        *dates,
        None,
        *order,
        line.quantity,
        as_value(line.unit),
    ]


def _run_list(
    book: Book, machine: str, title: str, schedule: Schedule, rows: list[tuple[RunLine, list[Value]]]
) -> None:
    tab = _printable(book, machine, title, schedule)
    if schedule.unplanned:
        book.write(tab, 2, 0, f"Not planned: {listing((job.id for job in schedule.unplanned), most=12)}", _ALERT)
    tab.set_landscape()
    tab.repeat_rows(0, _HEADER_ROW)
    tab.freeze_panes(_HEADER_ROW + 1, 0)
    for column, (header, width, style) in enumerate(_COLUMNS):
        tab.set_column(column, column, width)
        place = (
            {"align": "right"}
            if "#" in style.get("num_format", "") or header == "Quantity"
            else {"indent": style.get("indent", 0)}
        )
        book.write(tab, _HEADER_ROW, column, header, HEADER | place)
    for row, (line, values) in enumerate(rows, _HEADER_ROW + 1):
        look = _LINE if (is_run := line.type == "run") else _LINE | {"italic": True, "bg_color": "#F2F2F2"}
        for column, (value, (header, _, style)) in enumerate(zip(values, _COLUMNS, strict=True)):
            book.write(tab, row, column, value, look | style | ({"bold": is_run} if header == "Job" else {}))
    if not rows:
        book.write(tab, _HEADER_ROW + 1, 0, "Nothing is planned on this machine.", _MUTED)


def _printable(book: Book, name: str, title: str, schedule: Schedule) -> Any:
    tab = book.add_tab(name)
    tab.set_paper(_A4)
    tab.fit_to_pages(1, 0)
    tab.set_margins(0.5, 0.5, 0.6, 0.7)
    tab.set_footer("&L&A&RPage &P of &N")
    tab.hide_gridlines(2)
    book.write(tab, 0, 0, title, _TITLE)
    subtitle = f"Planned from {local(schedule.start):%a %Y-%m-%d %H:%M}. Times are local to {schedule.timezone}."
    book.write(tab, 1, 0, subtitle, _MUTED)
    return tab


def _summary(book: Book, schedule: Schedule, title: str) -> None:
    tab = _printable(book, "Summary", title, schedule)
    tab.set_column(0, 0, 30)
    tab.set_column(1, 3, 24)
    right = _LINE | {"align": "right"}
    ends: dict[str, Value] = {}
    runs: dict[str, set[str]] = defaultdict(set)
    for op in sorted(schedule.operations, key=lambda op: op.end_hours):
        for machine in op.machines:
            ends[machine] = local(op.end)
            runs[machine].add(op.job)

    rows: list[list[tuple[Value, Style]]] = [[("Plan", HEADER), (None, HEADER)]]
    for name, label, value in figures(schedule):
        number = right | _HOURS if isinstance(value, float) else right
        rows.append([(name, _LINE), (value, number), (None if label == name else label, _MUTED | {"indent": 1})])
    heads = [(name, HEADER | {"align": "right"}) for name in ("Jobs", "Utilization", "Last job ends")]
    rows += [[], [("Machine", HEADER), *heads]]
    for machine, share in schedule.kpis.utilization.items():
        busy, end = (share, right | {"num_format": "0%"}), (ends.get(machine), _WHEN | right)
        rows.append([(machine, _LINE), (len(runs[machine]), right), busy, end])
    if schedule.warnings:
        rows += [[], [("Warnings", HEADER)]]
    for warning in schedule.warnings:
        rows.append([(as_value(warning), _MUTED)])
    for row, cells in enumerate(rows, _HEADER_ROW):
        for column, (cell, style) in enumerate(cells):
            book.write(tab, row, column, cell, style)
