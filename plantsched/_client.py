"""A client for a running service. Its `solve` and `advise` take and give what the local ones do."""

import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

from plantsched._connection import Connection, ServiceError, path_of
from plantsched._plan import Plan, restored
from plantsched._solving import Problem, Records, Sources, assemble
from plantsched.app.engine.solving import Progress
from plantsched.app.planning.faults import Fault, Infeasible, InvalidInput, NoPlan
from plantsched.app.sheets.importing.files import FilePath, Inputs
from plantsched.app.sheets.understood import DateOrder, DecimalMark, Hints

Document = dict[str, Any]
Moment = str | date

_WAIT_SECONDS, _WATCHED_WAIT_SECONDS = 30, 0.1
_PAGE = 1_000


class Client:
    """Talks to the service at `url`, path prefix included. `key` is needed once the service has any.

    While the service is away or busy, a call is tried again for `patience_seconds`, and nothing is done twice.
    Bad input raises `InvalidInput`, and any other refusal `ServiceError`. Dicts are as the HTTP API gives them.
    """

    def __init__(self, url: str, key: str | None = None, *, patience_seconds: float = 60) -> None:
        self._service = Connection(url, key, patience_seconds)

    def close(self) -> None:
        self._service.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def solve(
        self,
        problem: Problem | None = None,
        *,
        plant: str | None = None,
        name: str | None = None,
        jobs: Records | None = None,
        products: Records | None = None,
        extra_jobs: Records | None = None,
        changes: FilePath | Mapping[str, Any] | None = None,
        mapping: FilePath | Mapping[str, Any] | None = None,
        skip_unplannable: bool = False,
        start: Moment | None = None,
        previous: Plan | str | None = None,
        freeze_hours: float = 0,
        steadiness: float | None = None,
        method: str = "auto",
        time_limit_seconds: float = 10,
        seed: int = 0,
        threads: int | None = None,
        max_evaluations: int | None = None,
        parameters: Mapping[str, Any] | None = None,
        decimal: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> Plan:
        """Plan a problem, as `plantsched.solve` does, or else a stored `plant`, and wait for the plan.

        `previous` is a plan that this service made, the id of its solve, or `"published"`.
        Raises `InvalidInput`, `Infeasible`, `NoPlan` or `ServiceError`.
        """
        options = {"method": method, "time_limit_seconds": time_limit_seconds, "seed": seed, "threads": threads}
        options |= {"max_evaluations": max_evaluations, "parameters": parameters}
        options |= {} if steadiness is None else {"steadiness": steadiness}  # an older service does not know it
        body: Document = {
            "plant": plant,
            "name": name,
            "start": start,
            "options": options,
            "freeze_hours": freeze_hours,
        }
        body |= {"skip_unplannable": skip_unplannable, **_previous(previous)}
        hints = Hints(decimal, date_order, encoding, sheet)
        if problem is None:
            if jobs is not None or products is not None:
                raise InvalidInput(
                    [Fault((), "jobs and products go with a problem; give a stored plant its own with upload")]
                )
            for part, value in {"extra_jobs": extra_jobs, "changes": changes}.items():
                body[part] = Inputs(hints).json(value) if isinstance(value, str | os.PathLike) else value
            return self.plan(self._finished(self._submit(body), on_progress))
        sources = Sources(problem, products, jobs, extra_jobs, mapping, skip_unplannable, hints, changes)
        files, warnings = assemble(sources, start)
        files.refuse([])
        try:
            solve = self._submit(
                body | {"problem": files.document} | {part: files.part(part) for part in ("extra_jobs", "changes")}
            )
        except InvalidInput as error:
            files.refuse([fault.at(*fault.path[fault.path[:1] == ("problem",) :]) for fault in error.faults])
            raise
        plan = self.plan(self._finished(solve, on_progress))
        for schedule in plan._schedules:
            schedule.warnings[:0], schedule.unplanned[:0] = warnings, files.unread
        return plan

    def _submit(self, body: Document) -> str:
        solve: str = self._service.json("POST", path_of("solves"), body, headers={"Idempotency-Key": uuid.uuid4().hex})[
            "id"
        ]
        return solve

    def _finished(self, solve: str, on_progress: Callable[[Progress], object] | None) -> str:
        self._await(path_of("solves", solve), on_progress)
        return solve

    def _await(self, path: str, on_progress: Callable[[Progress], object] | None = None) -> Document:
        """The solve or advice, once it has ended with a result. Ctrl-C cancels it."""
        try:
            while True:
                wait = _WATCHED_WAIT_SECONDS if on_progress else _WAIT_SECONDS
                state: Document = self._service.json("GET", path, query={"wait": wait})
                progress = Progress(**{field.name: state["progress"][field.name] for field in fields(Progress)})
                is_enough = on_progress is not None and on_progress(progress) is True
                if state["finished_at"]:
                    return _unless_it_failed(state)
                if is_enough and state["has_schedule"]:
                    self._service.send("POST", f"{path}/cancel")
        except KeyboardInterrupt:
            with suppress(ServiceError):
                self._service.send("POST", f"{path}/cancel")
            raise

    def plan(self, solve: str) -> Plan:
        """The plan of a solve, by its id."""
        return restored(self._service.json("GET", path_of("solves", solve, "schedule.plan")), None, solve)

    def advise(
        self,
        plan: Plan | str,
        *,
        start: Moment | None = None,
        freeze_hours: float | None = None,
        time_limit_seconds: float = 30,
        seed: int = 0,
        threads: int | None = None,
        max_evaluations: int | None = None,
    ) -> Document:
        """As `plantsched.advise`. Each item's `plan` can be given to `apply`.

        For a stored plant it works from today's records and reports, and `start` is by default now.
        """
        solve, alternative = _named(plan)
        body = {"time_limit_seconds": time_limit_seconds, "seed": seed, "threads": threads, "alternative": alternative}
        more = {"max_evaluations": max_evaluations, "start": start, "freeze_hours": freeze_hours}
        self._service.json("POST", path := path_of("solves", solve, "advice"), body | more)
        advice = self._await(path)
        return advice | {"items": [item | {"plan": self.plan(item["solve"])} for item in advice["items"]]}

    def apply(self, plan: Plan | str) -> Document:
        """Store the `changes` and `extra_jobs` that a plan only tried."""
        return dict(self._service.json("POST", path_of("solves", _named(plan)[0], "apply"), is_repeatable=False))

    def promise(self, plant: str, job: Mapping[str, Any], *, start: Moment | None = None) -> Document:
        """When a new order could be delivered: its `end` if nobody suffers, and if it is `rushed`."""
        return dict(self._service.json("POST", path_of("plants", plant, "promise"), {"job": job, "start": start}))

    def plants(self) -> list[Document]:
        return list(self._every(path_of("plants")))

    def put_plant(self, plant: str, settings: Mapping[str, Any]) -> Document:
        """Create a plant, or replace its settings: a problem document without its start and its collections."""
        return dict(self._service.json("PUT", path_of("plants", plant), settings))

    def delete_plant(self, plant: str) -> None:
        self._service.send("DELETE", path_of("plants", plant), is_repeatable=False)

    def problem(self, plant: str) -> Document:
        """The plant with all its records, as one document."""
        return dict(self._service.json("GET", path_of("plants", plant, "problem")))

    def records(self, plant: str, collection: str) -> list[Document]:
        return list(self._every(path_of("plants", plant, collection)))

    def patch(self, plant: str, collection: str, record: str, changes: Mapping[str, Any]) -> Document:
        """Change some fields of one record. None removes a field."""
        return dict(self._service.json("PATCH", path_of("plants", plant, collection, record), changes))

    def put_mapping(self, plant: str, collection: str, mapping: Mapping[str, Any]) -> Document:
        """Say which column of the plant's sheets holds which field, and what their words mean."""
        return dict(self._service.json("PUT", path_of("plants", plant, "mappings", collection), mapping))

    def upload(
        self,
        plant: str,
        collection: str,
        records: Records,
        *,
        replace: bool = False,
        merge: bool = False,
        on_error: Literal["refuse", "skip"] = "refuse",
        dry_run: bool = False,
        decimal: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> Document:
        """Add or update records, from a list or a file. With `replace`, the others go; `merge` keeps pins and holds."""
        query: Document = {
            "merge": merge,
            "on_error": on_error,
            "dry_run": dry_run,
            "decimal": decimal,
            "date_order": date_order,
        }
        query |= {"encoding": encoding, "sheet": sheet}
        return self._write("PUT" if replace else "POST", path_of("plants", plant, collection), records, query)

    def report(self, plant: str, reports: Records) -> Document:
        """Tell what has happened on the floor. A report without an `id` gets one, so that a retry stores it once."""
        if not isinstance(reports, str | os.PathLike):
            reports = [one if "id" in one or "at" in one else {"id": uuid.uuid4().hex, **one} for one in reports]
        return self._write("POST", path_of("plants", plant, "reports"), reports, {}, isinstance(reports, list))

    def publish(self, plant: str, plan: Plan | str, *, note: str | None = None) -> Document:
        """Make a plan the one that the plant follows."""
        solve, alternative = _named(plan)
        body = {"solve": solve, "alternative": alternative, "note": note}
        return dict(self._service.json("PUT", path_of("plants", plant, "plan"), body, is_repeatable=False))

    def published(self, plant: str) -> Plan:
        version = self._service.json("GET", path_of("plants", plant, "plan"))
        return self.plan(version["solve"]).alternatives[int(version["alternative"])]

    def progress(self, plant: str) -> list[Document]:
        """The ledger: what has been made of each order, step by step."""
        return list(self._every(path_of("plants", plant, "progress")))

    def outlook(self, plant: str, *, at: Moment | None = None) -> Document:
        """The published order of work, timed again by the reports."""
        return dict(self._service.json("GET", path_of("plants", plant, "outlook"), query={"at": at}))

    def adherence(self, plant: str, *, since: Moment | None = None, until: Moment | None = None) -> Document:
        """Planned beside actual, for the jobs that were finished in a span."""
        return dict(
            self._service.json("GET", path_of("plants", plant, "adherence"), query={"from": since, "to": until})
        )

    def _write(
        self, method: str, path: str, records: Records, query: Mapping[str, Any], is_repeatable: bool = True
    ) -> Document:
        more: Document = {"query": query, "is_repeatable": is_repeatable}
        if not isinstance(records, str | os.PathLike):
            return dict(self._service.json(method, path, list(records), **more))
        return dict(self._service.send(method, path, Path(records).read_bytes(), file=os.fspath(records), **more))

    def _every(self, path: str) -> Iterator[Document]:
        cursor = None
        while True:
            page = self._service.json("GET", path, query={"limit": _PAGE, "cursor": cursor})
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return


def _named(plan: Plan | str) -> tuple[str, int | None]:
    """A plan's solve, and its place on that solve's front."""
    if not isinstance(plan, Plan):
        return str(plan), None
    if plan.solve is None:
        raise InvalidInput([Fault((), "this plan was not made by the service; solve it with the client first")])
    return plan.solve, plan._index


def _previous(previous: Plan | str | None) -> Document:
    return {} if previous is None else dict(zip(("previous", "previous_alternative"), _named(previous), strict=True))


def _unless_it_failed(state: Document) -> Document:
    error = state["error"] or {"code": "cancelled", "detail": "it was cancelled before it had a result"}
    if state["status"] == "succeeded" or (state["status"] == "cancelled" and state.get("has_schedule")):
        return state
    if error["code"] == "infeasible":
        raise Infeasible(error["detail"], error["jobs"])
    raise NoPlan(error["detail"]) if error["code"] == "no_plan" else ServiceError(error["detail"], error["code"])
