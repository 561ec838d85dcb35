"""Names the orders for which a merge keeps what may be out of date, or drops what may still be true."""

import math
from collections.abc import Collection, Iterator

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.sheets.importing.holds import held_steps, own_status
from plantsched.app.sheets.importing.reused_ids import is_finished
from plantsched.app.sheets.importing.spoken import Spoken
from plantsched.app.sheets.routings import OF_A_MACHINE, STEPS, TIMES, is_outside, steps_of
from plantsched.app.shops.shop import Document

_CLOSED = ("done", "cancelled")
_WARNINGS = {
    "unknown": "these steps are not in the routing, which is planned as it stands: {names}"
    "; give the routing's steps these ids or names, or send the order's operations with times",
    "dropped": "these open steps are not in the file, and are no longer planned: {names}"
    "; if they are still to do, send all of each order's operations",
    "absent": "these open steps are not in the file, though a later one is, and are still planned: {names}"
    "; if they are finished, send them with their status or count",
    "changed": "these orders have changed, but their steps keep the progress that the file does not give: {names}"
    "; if that is out of date, send each step's status and count",
    "moved": "these orders have other steps or work centres, and what the file has no column for, such as a step's"
    " progress, setup or family, stays with the step's id: {names}; if steps were renumbered, upload without merge",
    "inside": "these orders have a step that was done outside, and now has only the file's run time: {names}"
    "; if it still goes out, add a column Outside (days)",
    "outside": "these orders have a step that is now done outside, so its setup, tool, pin and the like are"
    " dropped: {names}",
    "furnace": "these orders have a step in a furnace, which keeps its family's time and takes no setup, whatever the"
    " file gives: {names}; to plan it on another kind of machine, change the step here",
    "yield": "these orders have a step with a yield, and the file's steps are for different quantities too, so scrap"
    " may be allowed for twice: {names}; remove the yield, or leave out the column of the operations' quantities",
    "reopened": "these orders have a finished step that is open again with no count, so all of it is planned: {names}"
    "; to plan only its rest, send its count",
    "blank": "a blank status or count takes back the progress of these steps: {names}"
    "; if that work is not to be planned again, fill in the cells and send the file again",
    "replaced": "a plain {plain} may be the order's or its steps', so it replaces both, and takes back a stored status"
    " or count of {names}; to replace only one, begin the header with Order or Op",
    "ahead": "these orders keep their own status or quantity_done, though their steps do not show it: {names}"
    "; if it is out of date, change it here or send the list of orders",
    "release": "these orders have a step that keeps a release of its own, since the file's are read as the orders':"
    " {names}; to replace it, add a column step:release",
    "held": "these orders stay on hold for a step: {names}; send that step's status, or release the order here",
}


class Doubts:
    def __init__(self, spoken: Spoken) -> None:
        self._spoken = spoken
        self._named: dict[str, dict[str, object]] = {doubt: {} for doubt in _WARNINGS}  # each with its order's id

    def add(self, record: Document, old: Document, steps: list[Document], listed: list[Document]) -> None:
        """`steps` are the order's after the merge, `listed` the sheet's, and `old` is the stored order or empty."""
        if record.get("status") in _CLOSED:
            return
        name, now = record.get("id"), {str(step.get("id")): step for step in steps}
        unknown = [step for step in listed if step["id"] not in now and step.get("status") != "cancelled"]
        is_replaced = STEPS in self._spoken.of_orders
        dropped = [step for step in steps_of(old) if is_replaced and (step["id"] not in now or STEPS not in record)]
        self._named["unknown"] |= {f"{step['id']} of {name}": name for step in unknown}
        self._named["dropped"] |= {f"{step['id']} of {name}": name for step in dropped if _is_open(step)}
        if not self._spoken.has_times:
            absent = _passed_over(steps, listed, record.get("quantity") or old.get("quantity") or math.inf)
            self._named["absent"] |= {f"{step} of {name}": name for step in absent}
        if old:
            given = {step["id"]: now[step["id"]] for step in listed if step["id"] in now}
            blanked = [one for one in steps_of(old) if self._is_blanked(one, given.get(one["id"]), record, old)]
            self._named["blank"] |= {f"{step['id']} of {name}": name for step in blanked}
            found = {*self._of_steps(record, old, now, given), *self._of_routing(old, given)}
            for doubt in found.union(self._of_order(record, old, given)):
                self.note(doubt, record)

    def note(self, doubt: str, record: Document) -> None:
        self._named[doubt][str(record.get("id"))] = record.get("id")

    def warnings(self, skipped: Collection[object]) -> list[str]:
        """A skipped order stays as it is stored."""
        plain = listing(map(shown, self._spoken.plain.values()), last="or")
        named = {doubt: [name for name in own if own[name] not in skipped] for doubt, own in self._named.items()}
        return [
            _WARNINGS[doubt].format(names=listing(names, most=MAX_RECORDS), plain=plain)
            for doubt, names in named.items()
            if names
        ]

    def _of_steps(
        self, record: Document, old: Document, now: dict[str, Document], given: dict[str, Document]
    ) -> Iterator[str]:
        spoken, has_changed = self._spoken, self._has_changed(record, old)
        for before in steps_of(old):
            step, said = now.get(before["id"], {}), spoken.of_steps if before["id"] in given else set()
            has_fallen = "quantity_done" in said and _count(step) < _made(before, old)
            is_reopened = "status" in said and _is_open(step) and not _is_open(before)
            keeps = ("status" not in said and not _is_open(step)) or ("quantity_done" not in said and _count(step))
            if is_outside(step) and any(map(before.get, OF_A_MACHINE)):
                yield "outside"
            if step and is_outside(before) and not is_outside(step):
                yield "inside"
            if step.get("release") and said and "release" in spoken.of_orders - said:
                yield "release"
            if keeps and (has_changed or has_fallen):
                yield "changed"
            if is_reopened and before["status"] == "done" and "quantity_done" not in said:
                yield "reopened"
            is_undone = {"status": is_reopened, "quantity_done": has_fallen and _count(record) < _made(before, old)}
            if any(is_undone[field] for field in spoken.of_both & record.keys()):
                yield "replaced"

    def _is_blanked(self, before: Document, step: Document | None, record: Document, old: Document) -> bool:
        """Whether it has more work left than it had, and an empty cell is why."""
        quantity = record.get("quantity") or old.get("quantity") or 1
        if step is None or not _is_open(step) or _count(step) >= quantity:
            return False
        blank = self._spoken.of_steps - step.keys() - (self._spoken.of_both & record.keys())
        return ("status" in blank and not _is_open(before)) or ("quantity_done" in blank and _made(before, old) > 0)

    def _has_changed(self, record: Document, old: Document) -> bool:
        """In a way that its steps' progress may have changed with."""
        new = {field: record.get(field) if field in self._spoken.of_orders else old.get(field) for field in old}
        is_reopened = old.get("status") in _CLOSED and new["status"] not in _CLOSED
        has_other_due = new.get("due") != old.get("due") and is_finished(old)
        return is_reopened or has_other_due or _count(new) < _count(old) or new.get("quantity") != old.get("quantity")

    def _of_routing(self, old: Document, given: dict[str, Document]) -> Iterator[str]:
        """Steps may have been renumbered, so that what is kept under an id now belongs to other work."""
        spoken, stored = self._spoken, {step["id"]: step for step in steps_of(old)}
        if spoken.has_times and not all(_is_same_work(stored.get(name, {}), step) for name, step in given.items()):
            used = {field for step in stored.values() for field, value in step.items() if value not in (0, "open")}
            if used - {"id", *TIMES, *spoken.of_steps}:
                yield "moved"
            if _count(old) and "quantity_done" not in spoken.of_orders | spoken.of_steps:
                yield "ahead"

    def _of_order(self, record: Document, old: Document, given: dict[str, Document]) -> Iterator[str]:
        """The order's own status and count hold for all its steps, whatever the sheet says of those."""
        spoken, to_do = self._spoken, [step for step in given.values() if _is_open(step)]
        if "quantity_done" in spoken.of_steps:
            is_ahead = any(_count(step) < _count(old) for step in to_do)
        else:
            is_ahead = "status" in spoken.of_steps and bool(to_do and _count(old)) and is_finished(old)
        is_set_aside = bool(to_do) and spoken.has_holds and own_status(old) != "open"
        for field in ["quantity_done"] * is_ahead + ["status"] * is_set_aside:
            if field not in spoken.of_orders:
                yield "ahead"
            elif field in spoken.of_both and (field not in record or held_steps(record)):
                yield "replaced"
        if "status" in spoken.of_orders and own_status(record) == "open" and set(held_steps(record)) - set(given):
            yield "held"


def _passed_over(steps: list[Document], listed: list[Document], quantity: float) -> list[str]:
    """The unlisted steps with work left before a listed one: an export of open steps drops those that finish."""
    given = {step["id"] for step in listed}
    found: list[str] = []
    unlisted: list[str] = []
    for step in (step for step in steps if given and step.get("status") != "cancelled"):
        if not _is_open(step) or _count(step) >= quantity:  # so the steps before it are through too
            found, unlisted = [], []
        elif step["id"] in given:
            found, unlisted = found + unlisted, []
        else:
            unlisted.append(step["id"])
    return found


def _is_open(step: Document) -> bool:
    return bool(step.get("status", "open") == "open")


def _count(part: Document) -> float:
    count = part.get("quantity_done")
    return count if isinstance(count, int | float) else 0


def _made(step: Document, order: Document) -> float:
    return _count(step) or (order.get("quantity") or 1 if step.get("status") == "done" else 0)


def _is_same_work(before: Document, step: Document) -> bool:
    def places(one: Document) -> set[str]:
        return {name for field in TIMES if isinstance(one.get(field), dict | list) for name in one[field]}

    return bool(before) and places(before) == places(step) and before.get("name") in (None, step.get("name"))
