"""What `plantsched solve` shows: its progress, its summary, and why it failed."""

import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from plantsched._plan import Plan
from plantsched._solving import solve_week
from plantsched.app.engine import compiling, solving
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.sheets.exporting.schedules import figures, local

CANNOT_USE_A_FILE, BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 1, 2, 3, 4, 130

_FAULTS_SHOWN = 50
_LATE_JOBS_SHOWN = 10


def _console(to_stderr: bool) -> Console:
    """Users' text is never markup, and a letter that the terminal lacks is no reason to fail."""
    stream = sys.stderr if to_stderr else sys.stdout
    if reconfigure := getattr(stream, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    return Console(file=stream, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 120)


def _say(line: str) -> None:
    """A file's text must not steer the terminal."""
    typer.echo("".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in line), err=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _say(f"warning: {warning}")


def complain(status: int, message: str) -> int:
    _say(f"plantsched: {message}")
    return status


def stop(status: int, message: str) -> NoReturn:
    raise typer.Exit(complain(status, message))


@contextmanager
def plain_failures() -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        for fault in error.faults[:_FAULTS_SHOWN]:
            flag = getattr(fault, "parameter", None)
            complain(BAD_INPUT, f"{fault}" + (f" (--{flag.replace('_', '-')})" if flag else ""))
        if len(error.faults) > _FAULTS_SHOWN:
            complain(BAD_INPUT, f"and {len(error.faults) - _FAULTS_SHOWN:,} more")
        raise typer.Exit(BAD_INPUT) from None
    except Infeasible as error:
        stop(INFEASIBLE, f"no plan keeps every rule: {error}")
    except NoPlan as error:
        stop(NO_PLAN, str(error).replace("time_limit_seconds", "--time-limit"))
    except BrokenPipeError:
        raise
    except OSError as error:
        stop(CANNOT_USE_A_FILE, f"cannot use {error.filename}: {error.strerror}")


def solve_watched(week: AnyWeek, options: Options, warnings: list[str], quiet: bool) -> Plan:
    """The first Ctrl-C ends the search. Before there is a plan to keep, or a second time, it ends the command."""
    console = _console(to_stderr=True)
    columns = [TextColumn("{task.description}", markup=False), BarColumn(24), TimeElapsedColumn()]
    columns.append(TextColumn("{task.fields[figures]}", markup=False))
    bar = Progress(*columns, console=console, transient=True, disable=quiet or not console.is_terminal)
    task = bar.add_task("Loading the solver", total=None, figures="")
    has_plan, asked_to_stop = threading.Event(), threading.Event()

    def on_progress(progress: solving.Progress) -> bool:
        if progress.best is not None and not has_plan.is_set():
            has_plan.set()
            if not quiet and not console.is_terminal:
                _say("Found a first plan. Ctrl-C keeps the best so far.")
        found = {"best": progress.best, "lower bound": progress.lower_bound}
        text = ", ".join(f"{name} {value:,.2f}" for name, value in found.items() if value is not None)
        bar.update(task, description="Solving", total=1, completed=progress.fraction, figures=text)
        return asked_to_stop.is_set()

    def on_interrupt(*_: object) -> None:
        if asked_to_stop.is_set() or not has_plan.is_set():
            os.write(2, b"\x1b[?25h\n" * console.is_terminal + b"plantsched: interrupted; nothing was written\n")
            os._exit(INTERRUPTED)  # a clean exit would wait for the compiler's thread
        asked_to_stop.set()

    if not quiet and not compiling.is_compiled(SHOPS[week.kind].compiled_with(week, options.method)):
        _say(f"Compiling the {week.kind} solver. That happens once, and is not counted in the time limit.")
    usual = signal.signal(signal.SIGINT, on_interrupt)
    try:
        with bar:
            plan = solve_week(week, options, warnings, on_progress)
    finally:
        signal.signal(signal.SIGINT, usual)
    if asked_to_stop.is_set():
        _say("Stopped early; this is the best plan so far.")
    return plan


def summarise(plan: Plan, closing: str, to_stderr: bool) -> None:
    console, schedule = _console(to_stderr), plan._schedule
    console.print(f"{SHOPS[schedule.kind].title}, from {local(schedule.start):%a %Y-%m-%d %H:%M} ({schedule.timezone})")
    table = Table("", Column(justify="right"), box=box.SIMPLE_HEAD, show_header=False)
    for name, value in {headline.label: headline.value for headline in figures(schedule)}.items():
        table.add_row(name, _text(value))
    if moved := schedule.disturbance:
        table.add_row("Steps moved", f"{moved.moved_steps:,} of {moved.steps:,}")
        table.add_row("Steps moved in the next day", f"{moved.next_day_moved_steps:,} of {moved.next_day_steps:,}")
    console.print(table)
    if points := plan.schedule.get("alternatives"):
        names = [name for name in points[0] if any(point[name] is not None for point in points)]
        table = _table("No.", *(name.replace("_", " ").capitalize() for name in names))
        for index, point in enumerate(points):
            table.add_row(f"{index}{' *' * (index == plan._index)}", *(_text(point[name]) for name in names))
        table.caption, table.caption_justify = "  * this plan; choose another with --alternative", "left"
        console.print(table)
    if late := sorted((job for job in schedule.jobs if job.late_hours), key=lambda job: -job.late_hours * job.priority):
        table = _table("Late job", "Due", "Ends", "Hours late", "Priority")
        for job in late[:_LATE_JOBS_SHOWN]:
            times = [f"{local(moment):%a %Y-%m-%d %H:%M}" for moment in (job.due, job.end)]
            table.add_row(job.id, *times, _text(job.late_hours), f"{job.priority:g}")
        if len(late) > _LATE_JOBS_SHOWN:
            table.add_row(f"and {len(late) - _LATE_JOBS_SHOWN:,} more")
        console.print(table)
    if closing:
        console.print(closing, soft_wrap=True)


def show_advice(advice: dict[str, Any], to_stderr: bool) -> None:
    console = _console(to_stderr)
    console.print(f"\nWhat would help? {advice['sentence']}", soft_wrap=True)
    for number, item in enumerate(advice["items"], 1):
        console.print(f"  {number}. {item['sentence']} Effort: {item['effort']}.", soft_wrap=True)


def _table(first: str, *others: str) -> Table:
    columns = [Column(name, justify="right", overflow="fold") for name in others]
    return Table(Column(first, overflow="fold", min_width=4), *columns, box=box.SIMPLE_HEAD)


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return f"{value:,.2f}" if isinstance(value, float) else "" if value is None else str(value)
