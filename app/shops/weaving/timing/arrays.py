"""A backlog as the arrays that kernels read. Times and costs are in seconds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import by_job
from plantsched.app.search.hours import OpenHours, open_hours
from plantsched.app.search.records import NONE
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.crew_arrays import CrewTables

Table = NDArray[Any]  # of records
WORK_SLOT_BITS = 16  # a slot of open time is about 18 hours

_ORDER = np.dtype(
    [
        ("article", np.int32),
        ("listed", np.int32),  # its article's row and column in `WeavingArrays.new_article`
        ("speeds", np.int32),  # its row in `WeavingArrays.piece_seconds`
        ("max_lot", np.int32),
        ("pieces", np.int32),
        ("group", np.int32),  # neighbours of one group are moved together
        ("first_place", np.int32),  # its range in `WeavingArrays.places`
        ("last_place", np.int32),
        ("strictness", np.int32),  # how many times each second counts by which it misses its deadline or pin
        ("pausable", np.bool_),
        ("sorts", np.bool_),  # it may trade places with others of its article, without changing any piece's times
        ("pinned", np.bool_),  # it must start at `release`
        ("is_tail", np.bool_),
        ("release", np.int64),
        ("due", np.int64),
        ("deadline", np.int64),
        ("end_from", np.int64),
        ("weight", np.float64),
    ],
    align=True,
)
_LOOM = np.dtype(
    [
        *((name, np.int64) for name in ("free", "article", "listed", "room", "calendar")),
        ("first_service", np.int32),  # its range in `WeavingArrays.services`
        ("last_service", np.int32),
        ("always_open", np.bool_),
        ("served", np.bool_),  # its setups take a crew
    ],
    align=True,
)
_PLACE = np.dtype([("loom", np.int64), ("start", np.int64)])


class WeavingArrays(NamedTuple):
    """The orders and looms, indexed as in the backlog, and the tables that they point into."""

    orders: Table
    looms: Table
    piece_seconds: NDArray[np.int32]  # by an order's `speeds` and loom; 0 where it cannot run
    new_article: NDArray[np.int32]  # from, to; all the articles that the plant does not list are number 0
    new_lot: int
    hours: OpenHours
    first_by_work: NDArray[np.int32]  # by calendar and slot of open time: the first stretch that reaches the slot
    services: Table  # who can do a loom's setups, and when
    frozen_bookings: Table  # by member of a crew; those that are not used are empty and come last
    places: Table  # where the previous schedule had the orders' runs
    waits: bool  # a loom may have to stand idle while it has work
    has_crews: bool


def build_arrays(backlog: Backlog, batches: Sequence[Sequence[int]] | None = None) -> WeavingArrays:
    """Lay a backlog out for kernels. Orders are grouped by article, or else by the batches given."""
    week, setups = backlog.week, backlog.week.problem.setup_hours
    articles = {article.id: index for index, article in enumerate(week.problem.articles)}
    listed = {name: index for index, name in enumerate(setups.listed(), 1)}
    new_article = np.full((len(listed) + 1,) * 2, from_hours(setups.new_article), dtype=np.int32)
    for before, row in setups.by_article.items():
        new_article[listed[before], [listed[after] for after in row]] = [from_hours(hours) for hours in row.values()]

    crews = CrewTables(backlog)
    hours, numbers = open_hours(crews.calendars)
    number_of = dict(zip(crews.calendars, numbers.tolist(), strict=True))
    always_open = {calendar: calendar.always_open for calendar in set(backlog.calendars)}
    looms = [
        (
            *(free, articles.get(held or "", NONE), listed.get(held or "", 0), room, number_of[calendar], *services),
            *(always_open[calendar], bool(backlog.serving[name])),
        )
        for name, (free, held, room), calendar, services in zip(
            backlog.looms, backlog.states, backlog.calendars, crews.ranges, strict=True
        )
    ]
    has_crews = any(backlog.serving.values())

    speeds = {id(order.piece_seconds): order.piece_seconds for order in backlog.orders}
    row_of = {key: index for index, key in enumerate(speeds)}
    batch_of = {order: number for number, batch in enumerate(batches or ()) for order in batch}
    earlier = by_job(week.inherited.earlier) if week.inherited else {}
    orders, places = [], list[tuple[int, int]]()
    for index, order in enumerate(backlog.orders):
        article, first_place, pinned = articles[order.article.id], len(places), order.pin_start is not None
        places += [(backlog.loom_index[op.machine], op.starts) for op in earlier.get(order.job, ())]
        fields = {
            "article": article,
            "listed": listed.get(order.article.id, 0),
            "speeds": row_of[id(order.piece_seconds)],
            "max_lot": order.article.max_lot,
            "pieces": order.pieces,
            "group": NONE - index if pinned else article if batches is None else batch_of[index],
            "first_place": first_place,
            "last_place": len(places),
            "pausable": order.pausable,
            "sorts": batches is None and not pinned and (order.pausable or all(always_open.values())),
            "pinned": pinned,
            "strictness": 1,
            "is_tail": order.is_tail,
            "deadline": NEVER if order.deadline is None else order.deadline,
            "end_from": min(order.end_from, NEVER),
            "release": max(order.release, order.pin_start or 0),
            "due": NEVER if order.due is None else order.due,
            "weight": order.weight,
        }
        orders.append(tuple(fields[name] for name in _ORDER.names or ()))
    return WeavingArrays(
        orders=np.array(orders, dtype=_ORDER),
        looms=np.array(looms, dtype=_LOOM),
        piece_seconds=np.array(list(speeds.values()), dtype=np.int32),
        new_article=new_article,
        new_lot=from_hours(setups.new_lot),
        hours=hours,
        first_by_work=_first_by_work(hours),
        services=crews.services(number_of),
        frozen_bookings=crews.frozen_bookings(number_of),
        places=np.array(places, dtype=_PLACE),
        waits=has_crews
        or any(one.release or one.pin_start or one.end_from or not one.pausable for one in backlog.orders),
        has_crews=has_crews,
    )


def _first_by_work(hours: OpenHours) -> NDArray[np.int32]:
    slots = np.arange((HORIZON >> WORK_SLOT_BITS) + 2) << WORK_SLOT_BITS
    firsts = np.flatnonzero(hours.opens == -NEVER).tolist()
    worked_after = hours.worked + hours.closes - hours.opens
    ranges = zip(firsts, [*firsts[1:], len(hours.opens)], strict=True)
    return np.array([first + np.searchsorted(worked_after[first:last], slots) for first, last in ranges], np.int32)
