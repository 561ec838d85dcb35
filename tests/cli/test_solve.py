import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import plantsched
from plantsched.app.cli import cli
from tests.support.processes import PATIENCE_SECONDS

QUICK = "--threads 1 --max-evaluations 2000 --time-limit 600"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("week.json", plantsched.example("extrusion"))


def write(name, document):
    Path(name).write_text(json.dumps(document))


def solve(words, status=0):
    result = CliRunner().invoke(cli, ["solve", *words.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_example_is_solved_summarised_and_written():
    summary = solve("week.json --time-limit 600 -o plan.json -o plan.svg").stdout
    objective = json.loads(Path("plan.json").read_bytes())["objective"]
    assert (round(objective["value"], 2), objective["optimal"]) == (106.81, True)
    assert "106.81" in summary
    assert "Wrote plan.json and plan.svg." in summary


def test_a_workbook_gives_the_same_plan_as_its_json():
    solve("week.json --dry-run -o plant.xlsx")
    assert solve("plant.xlsx --method edd -o -").stdout == solve("week.json --method edd -o -").stdout


def test_an_order_sheet_replaces_the_jobs_and_its_text_is_not_markup():
    Path("orders.csv").write_text(
        "Order No;Hours E1;Due Date;Note\n[/bold]:smile:;13,75;03/01/2027;x", encoding="utf-16"
    )
    result = solve("week.json --jobs orders.csv --date-order dmy --method edd")
    assert "[/bold]:smile:" in result.stdout
    assert "Mon 2027-01-04 21:00" in result.stdout
    assert result.stderr.count("'Note'") == 1


def test_a_seed_and_parameters_repeat_a_run():
    words = f"week.json --method annealing --parameter neighborhood=N2 --seed 3 {QUICK} -q -o -"
    first = solve(words)
    assert (json.loads(first.stdout)["method"], first.stderr) == ("annealing", "")
    assert solve(words).stdout == first.stdout


def test_a_saved_plan_can_be_replanned_from():
    solve("week.json --method edd -o monday.plan")
    replan = json.loads(
        solve(f"week.json --previous monday.plan --start 2027-01-04T10:00 --freeze-hours 99 {QUICK} -o -").stdout
    )
    assert [op["frozen"] for op in replan["operations"]] == [True] * 8


def test_a_replan_takes_a_steadiness_and_says_what_moved():
    solve("week.json --method edd -o monday.plan")
    kept, afresh = (solve(f"week.json --previous monday.plan --steadiness {level} {QUICK} -o -") for level in (1, 0))
    assert json.loads(kept.stdout)["disturbance"]["moved_steps"] == 0
    assert json.loads(afresh.stdout)["disturbance"]["moved_steps"] > 0
    assert "Steps moved in the next day" in kept.stderr


def test_a_point_of_a_front_can_be_chosen_and_the_front_drawn():
    write("paint.json", plantsched.example("paint"))
    result = solve("paint.json --time-limit 600 --alternative 6 --drawing front -o front.svg -o -")
    assert json.loads(result.stdout)["objective"]["value"] == 1634
    assert "6 *" in result.stderr
    assert Path("front.svg").read_text(encoding="utf-8").endswith(("</svg>", "</svg>\n"))


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("nowhere.json", 1, "nowhere.json: No such file"),
        ("week.json -o nowhere/plan.svg", 1, "the folder nowhere does not exist"),
        ("week.json -o plan.png", 2, "must end in .json, .svg"),
        ("week.json -o week.json", 2, "would replace an input"),
        ("week.json --method anealing", 2, "did you mean annealing?"),
        ("week.json --method annealing --parameter heat=1", 2, "unknown field heat"),
        ("week.json --method edd --alternative 1", 2, "only alternative 0"),
        ("orders.csv", 2, "--jobs"),
        ("week.json --jobs orders.csv", 2, "orders.csv, row 2, column Qty (B2): '1,375' could be"),
        ("week.json --jobs orders.csv", 2, "(--decimal)"),
        ("week.json --jobs orders.json", 2, "orders.json, /0/die: job A needs die \\x1b[2J"),
    ],
)
def test_a_failure_is_a_plain_line_and_an_exit_code(words, status, message):
    Path("orders.csv").write_text("id;Qty;rate:E1\nA;1,375;2")
    write("orders.json", [{"id": "A", "hours": {"E1": 1}, "die": "\x1b[2J"}])
    result = solve(words, status)
    assert message in result.stderr
    assert result.stdout == ""


def test_dates_that_cannot_be_met_have_an_exit_code_of_their_own():
    jobs = [{"id": name, "due": 3, "coats": [{"color": "red", "hours": 2}]} for name in "AB"]
    write("paint.json", plantsched.example("paint") | {"jobs": jobs})
    assert "no plan keeps every rule" in solve("paint.json --time-limit 600", 3).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_ctrl_c_keeps_the_best_plan_so_far():
    jobs = [{"id": index, "hours": {"E1": 1 + index % 7}, "due": index, "color": index % 5} for index in range(300)]
    write("month.json", plantsched.example("extrusion") | {"jobs": jobs})
    command = [sys.executable, "-P", "-m", "plantsched", "solve", "month.json", "--time-limit=3600", "-o", "plan.json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("first plan" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_SECONDS) == 0
        finally:
            process.kill()
    assert len(json.loads(Path("plan.json").read_bytes())["jobs"]) == 300
