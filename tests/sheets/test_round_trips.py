import io
import random

import openpyxl
import pytest

from plantsched.app.engine.intake import collections_in
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.products import making_fields
from plantsched.app.settings import Settings
from plantsched.app.sheets.exporting.records import collection_sheet
from plantsched.app.sheets.exporting.workbook import workbook_sheets
from plantsched.app.sheets.exporting.writing import as_csv, as_xlsx
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.understood import Hints

AWKWARD = ["00123", "=1+2", "'=A1", "+1", "-", "@x", " A ", "a|b", 'x,"y";z', '"q"', '="7"', "#N/A", "Total", "1,375"]
AWKWARD += [
    "[1]",
    '["a"]',
    "<r>b</r>",
    "<b>x</b>",
    "é/漢",
    "1e5",
    "TRUE",
    "03/04/2027",
    "a:b",
    "id",
    "e1",
    "E1",
    "E1 (a)",
    "NULL",
    "n/a",
    "False",
]
NUMBERS = [1, 1.375, 1375, 0.1 + 0.2, 1e-7, 26.5, 100.125]
MOMENTS = [
    "2027-01-04",
    "2027-01-04T00:00:00",
    "2027-01-04T14:00:01",
    "2027-11-07T01:30:00-04:00",
    "9999-12-31",
    "2027-W02",
]
WRITERS = {"csv": as_csv, "xlsx": lambda sheet: as_xlsx([sheet])}


def there_and_back(kind, collection, records, known, form):
    raw = WRITERS[form](collection_sheet(SHOPS[kind], collection, records, known))
    reading = read_collection(raw, form, SHOPS[kind], collection, known, Hints(), Settings())
    assert (reading.placed([]), reading.warnings) == ([], [])
    return reading.document[collection]


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(("kind", "collection"), [(kind, name) for kind in SHOPS for name in SHOPS[kind].collections])
def test_every_collection_of_every_kind_imports_again_unchanged(kind, collection, form):
    example = SHOPS[kind].example()
    known = {name: [record["id"] for record in example.get(name, [])] for name in SHOPS[kind].collections}
    making = {"name": "Seal", "unit": "m"} | {
        name: example["jobs"][0].get(name) for name in making_fields(SHOPS[kind].job)
    }
    product = {"id": "P1"} | {name: value for name, value in making.items() if value}
    crew = {"id": "Setters", "size": 2, "machines": known["machines"][:2]}
    receipts = [{"id": f"PO{at}", "at": moment, "quantity": 1.375} for at, moment in enumerate(MOMENTS)]
    material = {"id": "PVC", "name": "Resin", "unit": "kg", "stock": 7.5, "receipts": receipts, "lead_days": 3}
    records = example.get(collection) or [
        {"crews": crew, "materials": material, "dies": {"id": "D1"}}.get(collection, product)
    ]
    assert there_and_back(kind, collection, records, known, form) == records
    assert there_and_back(kind, collection, [], known, form) == []


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("seed", range(5))
def test_awkward_values_import_again_unchanged(seed, form):
    pick = random.Random(seed)
    metas = [*AWKWARD, "", "two\nlines", 7, None, True, {"deep": [1, "2"]}]
    jobs = [
        {
            "id": name,
            "material": pick.choice(AWKWARD),
            "hours": {machine: pick.choice(NUMBERS) for machine in pick.sample(AWKWARD, 3)},
            "co_machines": pick.sample(AWKWARD, pick.randrange(3)),
            "due": pick.choice(MOMENTS),
            "pausable": pick.random() < 0.5,
            "pin": {"machine": pick.choice(AWKWARD), "start": pick.choice(MOMENTS)},
            "meta": {key: pick.choice(metas) for key in pick.sample([*AWKWARD, ""], pick.randrange(4))},
        }
        for name in pick.sample(AWKWARD, len(AWKWARD))
    ]
    assert there_and_back("extrusion", "jobs", jobs, {"machines": AWKWARD}, form) == jobs


REMARKS = [
    "Hour Rate",
    "Status",
    "Time",
    "Unit",
    "Time unit",
    "UoM",
    "Per",
    "Base quantity",
    "Description",
    "Qty",
    "id",
]
REMARKS += ["Work Center", "Operation", "Run (min/pc)", "Setup", "Move (min)", "Pcs/h", "Due", "Component", "Lot size"]
REMARKS += ["Operators", "Kind", "Sequence", "Warehouse", "Stock", "hours:E1", "color 2", "meta", "(h)", "Line No."]
SHAPES = ["{}", "{}", "{} (Operations)", "Work Orders/{}", "{} (Required Items)", "Components/{}", "meta:{}", "{} [h]"]


def with_remarks(records, pick):
    def remarks():
        keys = [pick.choice(SHAPES).format(name) for name in pick.sample(REMARKS, 12)]
        return {key: pick.choice(["MIN", "h", "pcs/h", "55", "kg", "Done", "1:30", "55 | 80"]) for key in keys}

    return [record | {"meta": remarks()} for record in records]


@pytest.mark.parametrize("kind", SHOPS)
@pytest.mark.parametrize("seed", range(4))
def test_remarks_keep_their_names_whatever_they_look_like(kind, seed):
    pick, shop, form = random.Random(f"{kind} {seed}"), SHOPS[kind], [*WRITERS][seed % 2]
    problem = shop.example() | {"materials": [{"id": "PVC", "stock": 5}], "crews": [{"id": "Setters", "size": 1}]}
    problem = {name: value for name, value in problem.items() if name in (*shop.example(), *shop.collections)}
    making = {name: value for name, value in problem["jobs"][0].items() if name in making_fields(shop.job)}
    problem |= {"products": [{"id": "P1", **making}]} if "products" in shop.collections else {}
    known = {name: [record["id"] for record in problem.get(name, [])] for name in shop.collections}
    for name in (name for name in shop.collections if problem.get(name)):
        problem[name] = with_remarks(problem[name][:3], pick)
        assert there_and_back(kind, name, problem[name], known, form) == problem[name]
    if form == "xlsx":
        document = read_workbook(as_xlsx(workbook_sheets(problem)), "xlsx", Hints(), Settings()).document
        assert document == collections_in(shop, problem) | problem


@pytest.mark.parametrize("name", ["Saw (Operations)", "Unit", "Saw (min)"])
def test_a_machine_keeps_its_column_whatever_it_is_called(name):
    jobs = [{"id": "A", "quantity": 5, "rates": {name: 2}}, {"id": "B", "hours": {name: 3}}]
    assert there_and_back("extrusion", "jobs", jobs, {"machines": [name]}, "csv") == jobs


def test_text_is_never_written_as_a_formula():
    sheet = collection_sheet(SHOPS["extrusion"], "dies", [{"id": "=1+2"}], {})
    assert as_csv(sheet).splitlines()[1].startswith(b"'=1+2")
    cell = openpyxl.load_workbook(io.BytesIO(as_xlsx([sheet]))).active["A2"]
    assert (cell.value, cell.data_type) == ("=1+2", "s")


@pytest.mark.parametrize("kind", SHOPS)
def test_a_whole_plant_imports_again_unchanged(kind):
    shifts = [
        {"days": ["mon", "fri"], "from": "22:00", "to": "06:00"},
        {"days": ["sat"], "from": "00:00", "to": "24:00"},
    ]
    downtime = [{"start": "2027-01-06", "end": "2027-01-07T12:00:00", "reason": "=repair"}]
    problem = SHOPS[kind].example() | {"shifts": shifts, "downtime": downtime, "meta": {"site": "007", "rank": 2}}
    problem["machines"][0] |= {"shifts": shifts[:1], "downtime": downtime}
    assert read_workbook(as_xlsx(workbook_sheets(problem)), "xlsx", Hints(), Settings()).document == {
        **collections_in(SHOPS[problem["kind"]], problem),
        **problem,
    }


def test_tables_of_changeovers_import_again_unchanged():
    changeovers = {"minutes": {"die": 7.5}, "by_product": {"a:b": {"c": 10}}, "first_by_product": {"007": 0}}
    problem = SHOPS["extrusion"].example() | {"changeovers": changeovers, "pausable": False}
    assert read_workbook(as_xlsx(workbook_sheets(problem)), "xlsx", Hints(), Settings()).document == {
        **collections_in(SHOPS[problem["kind"]], problem),
        **problem,
    }
