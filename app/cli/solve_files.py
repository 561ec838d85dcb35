"""The files that `plantsched solve` writes."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from plantsched._plan import SUFFIXES, Plan
from plantsched.app.cli import solve_screen
from plantsched.app.cli.solve_screen import BAD_INPUT, CANNOT_USE_A_FILE, stop
from plantsched.app.engine import describing
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.sheets.exporting.workbook import workbook_sheets
from plantsched.app.sheets.exporting.writing import as_xlsx
from plantsched.app.sheets.importing.files import write_file

STANDARD_OUTPUT = Path("-")


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path | None], dry_run: bool, drawing: str | None) -> None:
    """Before the search, so that a slip in a name does not cost its time."""
    suffixes = (".json", ".xlsx") if dry_run else SUFFIXES
    for path in (path for path in outputs if path != STANDARD_OUTPUT):
        if path.suffix.lower() not in suffixes:
            stop(BAD_INPUT, f"the name of the output {path} must end in {listing(suffixes, last='or')}")
        if any(os.path.realpath(path) == os.path.realpath(given) for given in inputs if given):
            stop(BAD_INPUT, f"the output {path} would replace an input; choose another name")
        if not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
            stop(CANNOT_USE_A_FILE, f"cannot write {path}: the folder {path.parent} does not exist, or is read-only")
        if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises for a name that is too long)
            stop(CANNOT_USE_A_FILE, f"cannot write {path}: it is a folder")
    if drawing and not any(path.suffix.lower() == ".svg" for path in outputs):
        stop(BAD_INPUT, "--drawing needs an output whose name ends in .svg")


def check_advice_output(output: Path | None, seconds: float | None, inputs: Sequence[Path | None]) -> None:
    if output and (not seconds or output.suffix.lower() != ".json"):
        stop(BAD_INPUT, "--advice-output needs --advice SECONDS, and a name that ends in .json")
    check_outputs([output] if output else [], inputs, dry_run=False, drawing=None)


def write_problem(week: AnyWeek, outputs: Sequence[Path]) -> None:
    solve_screen.warn(describing.warnings(week))
    problem = week.dump()["problem"]
    text = json.dumps(problem, indent=1, ensure_ascii=False).encode() + b"\n"
    for path in outputs:
        if path == STANDARD_OUTPUT:
            sys.stdout.buffer.write(text)
        else:
            write_file(path, as_xlsx(workbook_sheets(problem)) if path.suffix.lower() == ".xlsx" else text)


def chosen(plan: Plan, alternative: int | None) -> Plan:
    count = len(plan.alternatives)
    if alternative is not None and alternative >= count:
        known = f"alternatives 0 to {count - 1}" if count > 1 else "only alternative 0"
        stop(BAD_INPUT, f"there is no alternative {alternative}; this answer has {known}")
    return plan if alternative is None else plan.alternatives[alternative]


def write_plan(
    plan: Plan, outputs: Sequence[Path], drawing: str | None, table: Literal["jobs"] | None, quiet: bool
) -> int:
    """Returns the exit status. One output that fails does not stop the others."""
    written, status = [], 0
    for path in (path for path in outputs if path != STANDARD_OUTPUT):
        try:
            suffix = path.suffix.lower()
            plan.save(
                path,
                drawing=drawing if suffix == ".svg" else None,
                table=table if suffix in (".csv", ".xlsx") else None,
            )
            written.append(str(path))
        except OSError as error:
            status = solve_screen.complain(CANNOT_USE_A_FILE, f"cannot write {path}: {error.strerror}")
        except ValueError as error:
            status = solve_screen.complain(BAD_INPUT, str(error))
    if STANDARD_OUTPUT in outputs:
        sys.stdout.buffer.write(plan._content(".json", None))
    if not quiet:
        closing = f"Wrote {listing(written, most=20)}." if written else ""
        closing = closing if outputs else "To keep the plan, add --output plan.xlsx (or .svg, .csv, .json, .plan)."
        solve_screen.summarise(plan, closing, to_stderr=STANDARD_OUTPUT in outputs)
    return status


def write_advice(advice: dict[str, Any], output: Path | None, quiet: bool, to_stderr: bool) -> None:
    if output:
        items = [{name: value for name, value in item.items() if name != "plan"} for item in advice["items"]]
        write_file(output, json.dumps(advice | {"items": items}, indent=1, ensure_ascii=False).encode() + b"\n")
    if not (quiet and output):
        solve_screen.show_advice(advice, to_stderr)
