"""Making a schedule the plan that the plant follows, and reading it back."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache

from pydantic import Field, StrictInt
from sqlalchemy import Connection

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.changes import with_changes
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Fault, InvalidInput, listing
from plantsched.app.planning.fields import Id, Input, Text
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.planning.run_lists import RunList, run_lists
from plantsched.app.planning.schedule import Operation, Schedule
from plantsched.app.solves import stored
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.requests import MAX_ALTERNATIVE
from plantsched.app.solves.rights import Rights
from plantsched.app.store import plans, plants, solves
from plantsched.app.store.database import Database
from plantsched.app.store.order_changes import holds_lifted_since
from plantsched.app.store.order_history import reused_since
from plantsched.app.store.plans import StoredPlan
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.solves import StoredSolve

_PLANS_REMEMBERED = 8  # a published plan never changes, and every report and every tablet asks for it


class PublishRequest(Input):
    solve: Id
    alternative: StrictInt | None = Field(None, ge=0, le=MAX_ALTERNATIVE, description="By default the one it serves.")
    note: Text | None = None


class Published:
    """A published solve's parts, each read when it is first asked for."""

    def __init__(self, database: Database, solve: str, alternative: int) -> None:
        self._database, self._alternative = database, alternative
        self._solve = stored.find_solve(database, Rights(), solve)

    @cached_property
    def schedule(self) -> Schedule:
        return stored.load_schedule(self._database, self._solve, self._alternative)

    @cached_property
    def week(self) -> AnyWeek:
        return stored.load_week(self._database, self._solve)

    @cached_property
    def work_of_job(self) -> dict[str, list[Operation]]:
        return by_job(self.schedule.operations)

    @cached_property
    def run_lists(self) -> list[RunList]:
        return run_lists(self.week, self.schedule, SHOPS[self.week.kind].chart(self.week, self.schedule))

    def as_previous(self, connection: Connection) -> Previous:
        reused = reused_since(connection, str(self._solve.plant), self._solve.created_at)
        holds = holds_lifted_since(connection, str(self._solve.plant), self.week.clock.epoch)
        return Previous(self.week, self.schedule, reused=reused, holds=holds)


_remembered = lru_cache(_PLANS_REMEMBERED)(Published)


def published(database: Database, plan: StoredPlan) -> Published:
    return _remembered(database, plan.solve, plan.alternative)


def publish(
    database: Database,
    rights: Rights,
    plant: str,
    request: PublishRequest,
    require: Callable[[StoredPlan | None], None],
) -> StoredPlan:
    """`require` is given the current plan, under the plant's lock, and may refuse."""
    with database.read() as connection:
        kind = stored.find_plant(connection, plant).kind
        solve = solves.find(connection, request.solve)
    if solve is None or solve.task == "advice" or not rights.covers(solve.plant):
        raise InvalidInput([Fault(("solve",), stored.no_solve(request.solve).detail)])
    if (solve.plant, solve.kind) != (plant, kind) or solve.outlived_its_plant:
        raise InvalidInput([Fault(("solve",), f"solve {solve.id} did not plan plant {plant}; name one that did")])
    if not solve.ended:
        raise Refusal("not_publishable", f"solve {solve.id} is still {solve.status}; wait for its end, or cancel it")
    alternative = solve.default_alternative or 0 if request.alternative is None else request.alternative
    try:
        schedule = stored.load_schedule(database, solve, alternative)
    except Refusal as refusal:
        raise (
            InvalidInput([Fault(("alternative",), refusal.detail)]) if refusal.code == "not_found" else refusal
        ) from None
    with database.write() as connection:
        found = stored.find_plant(connection, plant, lock=True)
        require(plans.current(connection, plant))
        _refuse_unless_all_is_stored(connection, plant, solve.id, schedule)
        _refuse_unstored_changes(connection, found, solve)
        _refuse_removed_machines(connection, plant, solve.id, schedule)
        return plans.publish(connection, plant, solve.id, alternative, request.note)


def _refuse_unless_all_is_stored(connection: Connection, plant: str, solve: str, schedule: Schedule) -> None:
    if solves.find(connection, solve, lock=True) is None:  # swept away this very moment
        raise stored.no_solve(solve)
    ids = plants.record_ids(connection, plant, "jobs")
    if strangers := [job.id for job in schedule.jobs if job.id not in ids]:
        fact = f"solve {solve} plans {listing(strangers)}, which plant {plant} does not have"
        raise Refusal("not_publishable", f"{fact}; store them first, or solve again without them")


def _refuse_removed_machines(connection: Connection, plant: str, solve: str, schedule: Schedule) -> None:
    in_use = dict.fromkeys(machine for op in schedule.operations if op.ends > 0 for machine in op.machines)
    machines = plants.record_ids(connection, plant, "machines")
    if strangers := [machine for machine in in_use if machine not in machines]:
        fact = f"solve {solve} has work on machine {listing(strangers)}, which plant {plant} does not have"
        raise Refusal("not_publishable", f"{fact}; solve again, or store that machine first")


def _refuse_unstored_changes(connection: Connection, plant: StoredPlant, solve: StoredSolve) -> None:
    """The floor must not be given a plan that counts on a shift or a die that was only tried."""
    if solve.changes and not solve.applied:
        document = stored.plant_document(connection, plant)
        with suppress(InvalidInput):  # what it removes is gone already
            if stored.digests(with_changes(document, solve.changes)) != stored.digests(document):
                fact = f"solve {solve.id} counts on changes that plant {plant.id} does not have"
                raise Refusal("not_publishable", f"{fact}; store them first, with POST /v1/solves/{solve.id}/apply")
