import pytest

from plantsched.app.sheets.faults import InvalidFile

CLEAN = "id,hours:E1,material,due\n00123,2.5,Crème,2027-01-15 14:00\nB,4,PE,2027-01-16\n"
RECORDS = [
    {"id": "00123", "hours": {"E1": 2.5}, "material": "Crème", "due": "2027-01-15T14:00:00"},
    {"id": "B", "hours": {"E1": 4}, "material": "PE", "due": "2027-01-16"},
]
HEADER, BODY = CLEAN.split("\n", 1)

SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace("2.5", "2,5"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " ,\u00a0 "),
    "titles": "Orders; week 2; plant north\nOrder No,4711\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in CLEAN.splitlines()),
    "erp names": "Order No.,Hours e1,MATERIAL ,Due Date (local)\n" + BODY,
    "units": f"{HEADER}\n,[h],,\n{BODY}",
    "totals": CLEAN + "Total,6.5,,\n",
    "a header on each page": CLEAN.replace("B,", f"{HEADER}\nB,"),
    "zeros kept for excel": CLEAN.replace("00123", '="00123"'),
    "code fence": f"```csv\n{CLEAN}```\n",
}


def faults_of(read, content, **how):
    with pytest.raises(InvalidFile) as refusal:
        read(content, **how)
    return refusal.value.placed


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, form):
    assert read(SAVED[form])[0] == RECORDS


def quantities(read, *cells, **hints):
    rows = "".join(f"J{index};{cell};1\n" for index, cell in enumerate(cells))
    return [job["quantity"] for job in read("id;qty;hours:E1\n" + rows, **hints)[0]]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["13,75"], [13.75]),
        (["1.375,5", "1,375.5", "1 375", "1\u202f375,5", "1'375.5"], [1375.5, 1375.5, 1375, 1375.5, 1375.5]),
        (["1,375", "2,5"], [1.375, 2.5]),
        (["1,375", "2.5"], [1375, 2.5]),
        (["1.375", "1.200.000"], [1375, 1_200_000]),
        (["0,375", "1.2E+03", "12,34,567.5", "\uff11\uff12"], [0.375, 1200, 1_234_567.5, 12]),
    ],
)
def test_numbers_are_read_by_the_evidence_of_the_whole_file(read, cells, values):
    assert quantities(read, *cells) == values


@pytest.mark.parametrize(
    "text", ["id;qty;hours:E1\nA;1,375;1", "id;qty;hours:E1\nA;1.375;1", 'id,qty,hours:E1\nA,"1,375",1']
)
def test_a_number_in_doubt_names_its_cell_and_the_parameter(read, text):
    (fault,) = faults_of(read, text)
    assert (fault.row, fault.column, fault.cell, fault.parameter) == (2, "qty", "B2", "decimal")


def test_evidence_both_ways_settles_nothing(read):
    assert [fault.cell for fault in faults_of(read, "id;qty;hours:E1\nA;1,375;2.5\nB;2,5;1")] == ["B2"]


def test_the_decimal_parameter_settles_a_number(read):
    assert quantities(read, "1,375", decimal="point") + quantities(read, "1,375", decimal="comma") == [1375, 1.375]


def test_a_point_between_commas_is_a_decimal_point_with_a_warning(read):
    jobs, warnings = read("id,hours:E1\nA,1.375")
    assert jobs[0]["hours"] == {"E1": 1.375}
    assert "decimal point" in warnings[0]


def test_an_unquoted_decimal_comma_between_commas_is_refused(read):
    assert "4 cells and the header 3" in faults_of(read, "id,hours:E1,priority\nA,13,75,2")[0].detail


@pytest.mark.parametrize(("cell", "hours"), [("2:30", 2.5), ("26:30", 26.5), ("26:30:00", 26.5), ("90 min", 1.5)])
def test_hours_may_be_written_as_a_duration(read, cell, hours):
    assert read(f"id,hours:E1\nA,{cell}")[0][0]["hours"] == {"E1": hours}


def dues(read, *cells, **hints):
    rows = "".join(f"J{index};{cell};1\n" for index, cell in enumerate(cells))
    return [job["due"] for job in read("id;due;hours:E1\n" + rows, **hints)[0]]


@pytest.mark.parametrize(
    "cell",
    [
        "04.01.2027",
        "4.1.27",
        "4 Jan 2027",
        "04-JAN-27",
        "Monday, January 4th, 2027",
        "4. Januar 2027",
        "2027/1/4",
        "20270104",
        "46391",
    ],
)
def test_a_day_is_read_in_its_common_spellings(read, cell):
    assert dues(read, cell) == ["2027-01-04"]


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("04.01.2027 6:30", "2027-01-04T06:30:00"),
        ("4 Jan 2027 2:00 PM", "2027-01-04T14:00:00"),
        ("4 Jan 2027 12 am", "2027-01-04T00:00:00"),
        ("2027-01-04 24:00", "2027-01-05T00:00:00"),
        ("2027-01-04T14:00:00.000Z", "2027-01-04T14:00:00+00:00"),
        ("2027-01-04 14:00 -0500", "2027-01-04T14:00:00-05:00"),
        ("46391,5833333", "2027-01-04T14:00:00"),
    ],
)
def test_a_time_is_read_with_its_day(read, cell, moment):
    assert dues(read, cell) == [moment]


def test_the_order_of_a_date_comes_from_the_file_or_the_parameter(read):
    assert dues(read, "03/04/2027", "13/04/2027")[0] == dues(read, "03/04/2027", date_order="dmy")[0] == "2027-04-03"
    assert dues(read, "03/04/2027", "04/13/2027")[0] == dues(read, "03/04/2027", date_order="mdy")[0] == "2027-03-04"
    assert dues(read, "27/03/04", date_order="ymd") == ["2027-03-04"]


def test_a_date_in_doubt_names_its_cell_and_the_parameter(read):
    (fault,) = faults_of(read, "id,hours:E1,due\nA,1,03/04/2027\nB,1,05/05/2027")
    assert (fault.cell, fault.parameter) == ("C2", "date_order")


@pytest.mark.parametrize("cell", ["31.02.2027", "4 Jan", "14:00", "soon", "2027-01-04 25:00", "2027-03-14 02:30", "12"])
def test_what_is_no_moment_is_refused_at_its_cell(read, cell):
    assert [fault.cell for fault in faults_of(read, f"id,hours:E1,due\nA,1,{cell}")] == ["C2"]


def test_every_fault_is_listed_once_at_its_cell(read):
    text = "Orders\nid,qty,rate:E1,die\nA,#DIV/0!,5,D9\n\nB,5,-2,\nA,5,5,\nC,,5,\n,5,5,\n"
    assert [fault.cell for fault in faults_of(read, text)] == ["B3", "D3", "C5", "A6", "B7", "A8"]


def test_unknown_columns_are_kept_in_meta_and_named(read):
    jobs, warnings = read("id,hours:E1,Customer,Prioritty,Rate card\nA,1,007,5,x")
    assert jobs[0]["meta"] == {"Customer": "007", "Prioritty": "5", "Rate card": "x"}
    assert "'Customer', 'Prioritty' and 'Rate card'" in warnings[0]
    assert "means priority" in warnings[1]


def test_our_own_name_for_a_column_wins_over_an_erps(read):
    assert read("Order No,id,hours:E1\n7,A,1")[0] == [{"id": "A", "hours": {"E1": 1}, "meta": {"Order No": "7"}}]


def test_two_columns_for_one_field_are_refused(read):
    assert "B and C both hold hours:E1" in faults_of(read, "id,hours:E1,Hours E1\nA,1,2")[0].detail


def test_a_column_in_another_unit_is_not_taken_for_ours(read):
    (fault,) = faults_of(read, "id,family,Weight (lb),length,width,Height (mm)\nA,F1,1,1,1,1", kind="furnace")
    assert (fault.row, fault.column) == (1, "weight_kg")


def test_a_row_of_units_that_are_not_ours_is_refused(read):
    assert faults_of(read, "id,hours:E1\n,min\nA,90")[0].cell == "B2"


def test_objects_lists_and_choices_have_their_columns(read):
    text = "id,hours:E2,co_machines,pin:machine,status,pausable,die\nA,1,E3 | E4,E2,On Hold,no,-"
    pinned = {"pin": {"machine": "E2"}, "status": "on_hold", "pausable": False}
    assert read(text)[0] == [{"id": "A", "hours": {"E2": 1}, "co_machines": ["E3", "E4"], **pinned}]


def test_coats_are_numbered_columns(read):
    jobs, _ = read("id,due,Colour 2,Hours 2,color:1,hours:1\nA,2027-02-01,blue,2,red,1:30", kind="paint")
    assert jobs[0]["coats"] == [{"color": "red", "hours": 1.5}, {"color": "blue", "hours": 2}]


def test_a_fault_in_a_coat_is_named_by_its_column(read):
    (fault,) = faults_of(read, "id,due,color:1,hours:1,color:2,hours:2\nA,2027-02-01,,,red,0", kind="paint")
    assert fault.cell == "F2"
    assert "hours:2 must be more than 0" in fault.detail


def test_a_quote_that_never_closes_does_not_swallow_the_rows_below(read):
    assert faults_of(read, 'id,hours:E1,Note\nA,1,"6 pipe\nB,1,x\nC,1,"y"\n')[0].row == 2


@pytest.mark.parametrize(("word", "encoding"), [("красный", "cp1251"), ("オレンジ", "shift_jis"), ("biały", "cp1250")])
def test_another_code_page_is_not_guessed_but_can_be_named(read, word, encoding):
    raw = f"id,hours:E1,color\nA,1,{word}".encode(encoding)
    assert faults_of(read, raw)[0].parameter == "encoding"
    assert read(raw, encoding=encoding)[0][0]["color"] == word


def test_one_damaged_byte_does_not_garble_a_utf8_file(read):
    assert "line 4" in faults_of(read, CLEAN.encode() + b"C\xff,1,,\n")[0].detail
