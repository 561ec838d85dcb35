"""The bodies of a solve and of a check, and the week that either of them names."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import Field, StrictBool, StrictInt

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.changes import CHANGES, read_changed_problem
from plantsched.app.engine.intake import EXTRA_JOBS
from plantsched.app.engine.records import shop_of
from plantsched.app.planning.faults import Fault, InvalidInput
from plantsched.app.planning.fields import Id, Input, Start, Text, WaitHours
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.validation import validate
from plantsched.app.shops.shop import AnyShop
from plantsched.app.solves import stored
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.remembered_jobs import with_removed_jobs
from plantsched.app.solves.rights import Rights
from plantsched.app.store.database import Database
from plantsched.app.store.order_changes import holds_lifted_since
from plantsched.app.store.order_history import reused_since
from plantsched.app.store.tables import Document

T = TypeVar("T")
R = TypeVar("R", bound="WeekRequest")

PUBLISHED = "published"
MAX_ALTERNATIVE = 1_000_000


class WeekRequest(Input):
    """The parts that are typed `Any` here are judged by intake."""

    problem: Any = Field(None, description="A whole problem document. Give this or `plant`.")
    plant: Id | None = Field(None, description="A stored plant. With `previous`, by default that solve's.")
    start: Start | None = Field(None, description="When the plan begins; by default the problem's start, or now.")
    previous: Id | None = Field(None, description="Replan from this solve's schedule, or from the `published` plan.")
    previous_alternative: StrictInt | None = Field(
        None, ge=0, le=MAX_ALTERNATIVE, description="The point of its front that the plant follows."
    )
    freeze_hours: WaitHours = Field(0, description="Work that begins within these hours of `start` stays as it was.")
    extra_jobs: Any = Field(None, description="Trial orders: planned, but not stored in the plant.")
    changes: Any = Field(
        None,
        description="Tried, but not stored: a JSON merge patch for `plant`, and for each record by collection and id.",
    )
    skip_unplannable: StrictBool = Field(
        False,
        description="Leave out jobs that name what the plant lacks, or fit nowhere, and list them in `unplanned`.",
    )


class SolveRequest(WeekRequest):
    name: Text | None = Field(None, description="To tell this plan from others.")
    start_from: Id | None = Field(None, description="The search starts from this solve's schedule. It freezes nothing.")
    start_from_alternative: StrictInt | None = Field(
        None, ge=0, le=MAX_ALTERNATIVE, description="A point of its front."
    )
    options: Any = Field(None, description="The method, and how long it may search.")
    callback_url: str | None = Field(None, max_length=2_000, description="Gets a signed POST when the solve ends.")


class CheckRequest(WeekRequest):
    operations: Any = Field(description="Each with `start` and `end`, or with `start_hours` and `end_hours`.")
    setups: Any = Field(None, description="When the changeovers run. Without them, any place for them will do.")


class Reading:
    """Reads a request part by part, and gathers the faults of all its parts."""

    def __init__(self, database: Database, rights: Rights) -> None:
        self._database, self._rights = database, rights
        self.faults: list[Fault] = []
        self.plant: str | None = None
        self.plant_etag: str | None = None
        self.origin: Document | None = None  # what applying this solve later needs to know
        self.previous: str | None = None  # the solve's id
        self.shop: AnyShop | None = None
        self.document: Any = None  # the problem at its start, without the changes and extra jobs
        self.follows: Previous | None = None

    def fault(self, field: str, detail: str) -> None:
        self.faults.append(Fault((field,), detail))

    def attempt(self, read: Callable[[], T], field: str) -> T | None:
        try:
            return read()
        except InvalidInput as error:
            self.faults += error.under(field).faults
        except Refusal as error:
            self.fault(field, error.detail)
        return None

    def request(self, model: type[R], body: Any) -> R:
        if isinstance(body, dict) and "kind" in body and "problem" not in body and "plant" not in body:
            raise InvalidInput([Fault((), 'the body is a bare problem document; send it as {"problem": ...}')])
        request, faults = validate(model, body, "the request")
        self.faults += faults
        if request is None and isinstance(body, dict):  # with a field misspelt, the others can still be judged
            known = {name: value for name, value in body.items() if name in model.model_fields}
            request, _ = validate(model, known, "the request")
        if request is None or (faults and request.problem is None and request.plant is None):
            raise InvalidInput(self.faults)
        return request

    def week(self, request: WeekRequest) -> AnyWeek | None:
        self.plant = request.plant
        previous = self._previous(request)
        if (request.problem is None) == (self.plant is None):
            if self.plant or not self.faults:
                self.fault("problem", "give either a problem document or the id of a stored plant, and not both")
            return None
        self._rights.require_plant(self.plant)
        document, warnings = request.problem, list[str]()
        if plant := self.plant:
            document = self.attempt(lambda: stored.plant_problem(self._database, plant), "plant")
            if document is None:
                return None
            self.plant_etag = stored.document_etag(document)
            self.origin = {"digests": stored.digests(document), EXTRA_JOBS: request.extra_jobs}
            document, warnings = with_removed_jobs(
                self._database, plant, document, previous.week.job if previous else ()
            )
        if request.start and isinstance(document, dict):
            document = {**document, "start": request.start}
        self.document, self.follows = document, previous
        with suppress(InvalidInput):
            self.shop = shop_of(document)
        try:
            week = read_changed_problem(
                document, request.changes, request.extra_jobs, previous, skip_unplannable=request.skip_unplannable
            )
        except InvalidInput as error:
            own = {(name,) for name in (EXTRA_JOBS, CHANGES, "previous", "start") if getattr(request, name) is not None}
            self.faults += [fault if fault.path[:1] in own else fault.under("problem") for fault in error.faults]
            return None
        week.remarks.warnings += warnings
        return week

    def _previous(self, request: WeekRequest) -> Previous | None:
        if request.previous is None:
            for field in ("freeze_hours", "previous_alternative"):
                if getattr(request, field):
                    self.fault(field, f"{field} needs previous, the id of the solve to replan from")
            return None
        return self.attempt(lambda: self._load_previous(request), "previous")

    def _load_previous(self, request: WeekRequest) -> Previous:
        name, alternative = str(request.previous), request.previous_alternative
        if name == PUBLISHED:
            if self.plant is None:
                raise InvalidInput([Fault((), "only a stored plant has a published plan; give plant too")])
            self._rights.require_plant(self.plant)
            with self._database.read() as connection:
                plan = stored.published_plan(connection, self.plant)
            name, alternative = plan.solve, plan.alternative if alternative is None else alternative
        solve = stored.find_solve(self._database, self._rights, name)
        self.previous = solve.id
        if request.problem is None:
            self.plant = self.plant or solve.plant
        if self.plant and solve.plant not in (None, self.plant):
            raise InvalidInput([Fault((), f"solve {solve.id} planned plant {solve.plant}; name one of {self.plant}")])
        schedule = stored.load_schedule(self._database, solve, alternative)
        week = stored.load_week(self._database, solve)
        with self._database.read() as connection:
            holds = holds_lifted_since(connection, self.plant, week.clock.epoch) if self.plant else {}
            reused = reused_since(connection, self.plant, solve.created_at) if self.plant else ()
        return Previous(week, schedule, request.freeze_hours, reused, holds=holds)
