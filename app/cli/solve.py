import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from plantsched.app.cli.common import read_settings

_INPUT, _SEARCH, _SHEETS = "What to plan", "How to search", "When a sheet is in doubt"


def _option(help: str, panel: str | None, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **more)


def solve(
    file: Annotated[Path, typer.Argument(help="The problem: a JSON document, or a plant's workbook.")],
    output: Annotated[
        list[Path] | None,
        _option(
            "A .json, .svg, .csv, .xlsx or .plan file to write, or - for JSON. Repeatable.", None, "--output", "-o"
        ),
    ] = None,
    alternative: Annotated[int | None, _option("The point of a front to keep, counted from 0.", None, min=0)] = None,
    drawing: Annotated[str | None, _option("What a .svg shows, such as front or batches/B1.", None)] = None,
    table: Annotated[Literal["jobs"] | None, _option("Give a .csv or .xlsx a row for each order.", None)] = None,
    dry_run: Annotated[
        bool, _option("Only read the problem, and write it as understood: .json or .xlsx.", None, "--dry-run")
    ] = False,
    quiet: Annotated[bool, _option("Show no progress and no summary.", None, "--quiet", "-q")] = False,
    advice: Annotated[
        float | None, _option("Then search this many seconds for what would help.", None, metavar="SECONDS", min=0.1)
    ] = None,
    advice_output: Annotated[
        Path | None, _option("A .json file for that advice, with each item's changes.", None)
    ] = None,
    jobs: Annotated[Path | None, _option("Orders to plan instead of the file's: a sheet or JSON.", _INPUT)] = None,
    products: Annotated[Path | None, _option("Products instead of the file's, in the same formats.", _INPUT)] = None,
    crews: Annotated[Path | None, _option("Crews instead of the file's, in the same formats.", _INPUT)] = None,
    materials: Annotated[
        Path | None, _option("Materials, or a list of their stock.", _INPUT, "--materials", "--stock")
    ] = None,
    purchases: Annotated[Path | None, _option("A sheet of the open purchase orders.", _INPUT)] = None,
    bills: Annotated[Path | None, _option("A sheet of the products' bills of material.", _INPUT)] = None,
    skip_unplannable: Annotated[
        bool, _option("Leave out orders that cannot be read or made, and name them.", _INPUT, "--skip-unplannable")
    ] = False,
    extra_jobs: Annotated[Path | None, _option("Orders to plan as well, in the same formats.", _INPUT)] = None,
    changes: Annotated[Path | None, _option("JSON with changes to try, such as an extra shift.", _INPUT)] = None,
    start: Annotated[str | None, _option("When the plan begins, such as 2027-01-04T06:00.", _INPUT)] = None,
    previous: Annotated[Path | None, _option("Replan from this .plan file.", _INPUT)] = None,
    freeze_hours: Annotated[float, _option("Keep its work that begins within these hours.", _INPUT)] = 0,
    steadiness: Annotated[
        float | None, _option("From 0, plan the rest afresh, to 1, keep all you can.", _INPUT, show_default="0.5")
    ] = None,
    method: Annotated[str, _option("auto, exact, or another of the kind's methods.", _SEARCH)] = "auto",
    time_limit: Annotated[float, _option("In seconds.", _SEARCH)] = 10,
    seed: Annotated[int, _option("Of the random choices.", _SEARCH)] = 0,
    threads: Annotated[int | None, _option("To search on.", _SEARCH, show_default="every core")] = None,
    max_evaluations: Annotated[int | None, _option("With --threads 1, makes a run repeatable.", _SEARCH)] = None,
    parameter: Annotated[
        list[str] | None, _option("One of the method's own. Repeatable.", _SEARCH, metavar="NAME=VALUE")
    ] = None,
    mapping: Annotated[Path | None, _option("JSON that names the orders' columns and words.", _SHEETS)] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _option("The decimal mark.", _SHEETS)] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _option("As in 03/04/2027.", _SHEETS)] = None,
    encoding: Annotated[str | None, _option("Of a CSV file that is not Unicode, such as cp1250.", _SHEETS)] = None,
    sheet: Annotated[str | None, _option("The tab that holds the orders.", _SHEETS)] = None,
) -> None:
    """Plan a week from a file, with no server. Ctrl-C stops the search and keeps the best plan so far."""
    from plantsched._advising import advise
    from plantsched._solving import Sources, checked_options, read_week
    from plantsched.app.cli import solve_files, solve_screen
    from plantsched.app.sheets.understood import Hints

    read_settings()
    outputs = output or ([solve_files.STANDARD_OUTPUT] if dry_run else [])
    supplies = crews, materials, purchases, bills
    inputs = [file, jobs, products, extra_jobs, mapping, changes, *supplies]
    solve_files.check_outputs(outputs, inputs, dry_run, drawing)
    solve_files.check_advice_output(advice_output, advice, inputs)
    parameters = dict(map(_name_and_value, parameter or []))
    with solve_screen.plain_failures():
        hints = Hints(decimal, date_order, encoding, sheet)
        week, warnings = read_week(
            Sources(file, products, jobs, extra_jobs, mapping, skip_unplannable, hints, changes, *supplies),
            start,
            previous,
            freeze_hours,
        )
        budget = {"time_limit_seconds": time_limit, "threads": threads, "max_evaluations": max_evaluations}
        options = checked_options(
            week, method=method, seed=seed, parameters=parameters, steadiness=steadiness, **budget
        )
        solve_screen.warn(warnings)  # now, so that nobody waits for the plan of a sheet that was misread
        solve_screen.warn(f"{job.id} is not planned: {job.detail}" for job in week.remarks.unplanned)
        if dry_run:
            solve_files.write_problem(week, outputs)
            return
        plan = solve_screen.solve_watched(week, options, warnings, quiet)
        solve_screen.warn(plan.schedule["warnings"][len(warnings) :])
        plan = solve_files.chosen(plan, alternative)
        status = solve_files.write_plan(plan, outputs, drawing, table, quiet)
        if advice:
            found = advise(plan, time_limit_seconds=advice, seed=seed, threads=threads, max_evaluations=max_evaluations)
            solve_files.write_advice(found, advice_output, quiet, to_stderr=solve_files.STANDARD_OUTPUT in outputs)
        raise typer.Exit(status)


def _name_and_value(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise typer.BadParameter("write it as NAME=VALUE, such as neighborhood=N5", param_hint="--parameter")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value
