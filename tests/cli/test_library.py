import json
from xml.etree import ElementTree

import openpyxl
import pytest

import plantsched
from plantsched.app.engine.registry import SHOPS

QUICK = {"threads": 1, "max_evaluations": 2_000, "time_limit_seconds": 600}


@pytest.fixture(scope="module")
def plan():
    return plantsched.solve(plantsched.example("extrusion"), method="edd")


@pytest.mark.parametrize("kind", SHOPS)
def test_every_kind_is_solved_and_saved_in_every_format(kind, tmp_path):
    problem = plantsched.example(kind)
    (tmp_path / "week.json").write_text(json.dumps(problem), encoding="utf-16")
    plan = plantsched.solve(tmp_path / "week.json", **QUICK)
    for suffix in ("json", "svg", "csv", "XLSX", "plan"):
        plan.save(tmp_path / f"out.{suffix}")
    operations = plan.schedule["operations"]
    assert (
        json.loads((tmp_path / "out.json").read_bytes())
        == plantsched.load(tmp_path / "out.plan").schedule
        == plan.schedule
    )
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")
    assert len((tmp_path / "out.csv").read_bytes().splitlines()) == 1 + len(operations)
    run_lists = openpyxl.load_workbook(tmp_path / "out.XLSX").worksheets[3:]
    assert sum(
        row[3].startswith(("Run", "Load")) for tab in run_lists for row in tab.iter_rows(5, values_only=True) if row[3]
    ) == len(operations)
    assert plantsched.check(problem, tmp_path / "out.json")["violations"] == []


def test_check_names_what_a_plan_breaks(plan):
    left_out, *rest = plan.schedule["operations"]
    violations = plantsched.check(plantsched.example("extrusion"), rest)["violations"]
    assert ("missing", [left_out["job"]]) in [(found["rule"], found["jobs"]) for found in violations]


def test_a_replan_keeps_the_work_that_has_begun(plan):
    rush = {"id": "RUSH", "hours": {"E1": 1}, "due": "2027-01-04T12:00"}
    how = {"previous": plan, "start": "2027-01-04T10:00", "extra_jobs": [rush]}
    replan = plantsched.solve(plantsched.example("extrusion"), **how, **QUICK)
    begun = {(op["job"], op["start"]) for op in plan.schedule["operations"] if op["start_hours"] < 4}
    assert begun
    assert begun <= {(op["job"], op["start"]) for op in replan.schedule["operations"] if op["frozen"]}
    assert "RUSH" in [job["id"] for job in replan.schedule["jobs"]]
    assert plantsched.check(plantsched.example("extrusion"), replan, **how)["violations"] == []


def test_on_progress_can_end_the_search():
    seen = []

    def stop_at_the_first_plan(progress):
        seen.append(progress)
        return progress.best is not None

    plan = plantsched.solve(plantsched.example("furnace"), time_limit_seconds=3600, on_progress=stop_at_the_first_plan)
    assert seen[-1].best == plan.schedule["objective"]["value"]


def test_a_fault_says_where_it_is_in_a_document_or_a_sheet(tmp_path):
    problem = plantsched.example("extrusion")
    problem["dies"][0]["copies"] = 0
    (tmp_path / "orders.csv").write_text("id,hours:E1\nA,x\n")
    with pytest.raises(plantsched.InvalidInput) as refusal:
        plantsched.solve(problem, jobs=tmp_path / "orders.csv")
    in_document, in_sheet = refusal.value.faults
    assert (in_document.pointer, in_document.row) == ("/dies/0/copies", None)
    assert (in_sheet.file, in_sheet.row, in_sheet.column) == (str(tmp_path / "orders.csv"), 2, "hours:E1")


@pytest.mark.parametrize(
    "wrong", [{"method": "anealing"}, {"decimal": "dot"}, {"freeze_hours": 2}, {"start": "Monday"}, {"seed": -1}]
)
def test_a_wrong_argument_is_invalid_input(wrong):
    with pytest.raises(plantsched.InvalidInput, match=next(iter(wrong))):
        plantsched.solve(plantsched.example("extrusion"), **wrong)


def test_a_schedule_is_not_mistaken_for_a_saved_plan(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    with pytest.raises(plantsched.InvalidInput, match=r"ends in \.plan"):
        plantsched.load(tmp_path / "plan.json")


@pytest.mark.parametrize(("version", "told"), [(4, "a later version"), ("1", "not a saved plan")])
def test_only_a_later_format_asks_for_an_upgrade(plan, tmp_path, version, told):
    file = tmp_path / "week.plan"
    plan.save(file)
    file.write_text(json.dumps(json.loads(file.read_bytes()) | {"plan": version}))
    with pytest.raises(plantsched.InvalidInput, match=told):
        plantsched.load(file)


def test_every_public_name_is_there_and_no_other():
    assert [getattr(plantsched, name).__name__ for name in plantsched.__all__] == plantsched.__all__
    assert set(plantsched.__all__) <= set(dir(plantsched))
    assert not hasattr(plantsched, "slove")
