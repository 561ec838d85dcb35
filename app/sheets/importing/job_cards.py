"""An order keeps what each of its job cards last said, so that a later file may leave out cards or columns.

The file's cards are laid over the stored ones, and the step is joined from them all as it is from a full export.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pydantic import BaseModel, TypeAdapter, ValidationError

from plantsched.app.planning.faults import listing
from plantsched.app.planning.order_notes import ON_CARDS, remark
from plantsched.app.sheets.importing.entries import Card, Entry
from plantsched.app.sheets.importing.spoken import Spoken
from plantsched.app.sheets.importing.step_notes import set_remark
from plantsched.app.sheets.importing.step_quantities import fit_cards, joined_step, least_of, total_of
from plantsched.app.sheets.importing.steps import routing_warnings
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import STEP, STEPS, steps_of
from plantsched.app.shops.shop import Document


class Parts(BaseModel):
    """Of a step that is not on one card for the whole order, or whose card has finished short."""

    cards: list[Card]
    hours: object = None  # the step's, as the cards gave them; if it now has others, the planner has set those


_NOTE = TypeAdapter(dict[str, Parts])
_WARNINGS = {
    "less": "these orders keep their quantity, though their job cards are for less: {}"
    "; if an order has shrunk, upload the list of orders first",
    "more": "these orders keep their quantity, though an operation's job cards are for more: {}"
    "; if an order has grown, upload the list of orders first, and give a card for rework its own Sequence Id",
    "risen": "these orders take the larger quantity that their job cards are for: {}"
    "; if an order has not grown, upload the list of orders again",
}


def noted_cards(order: Document) -> dict[str, Parts]:
    """By step. The note may have been edited, as anything in `meta`."""
    try:
        found = _NOTE.validate_json(remark(order, ON_CARDS) or "{}")
    except ValidationError:
        return {}
    return {name: own for name, own in found.items() if own.cards and all(card.quantity > 0 for card in own.cards)}


def note_cards(record: Document, old: Document, listed: Sequence[Entry], has_times: bool) -> None:
    """Call this once the `listed` steps have their ids and hours. A file with no times leaves the other steps."""
    before, whole = noted_cards(old), record.get("quantity") or old.get("quantity", 0)
    # A finished step may leave the export and return with only some of its cards, so those outlast it.
    found = {name: own for name, own in before.items() if not has_times or all(card.is_done for card in own.cards)}
    routed = {step["id"] for step in steps_of(old)}
    for step in (step for step in listed if step.cards and step.record.get("status") != "cancelled"):
        if not has_times and step.record["id"] in before.keys() - routed:
            continue
        name, hours = step.record["id"], step.record.get("hours")
        found.pop(name, None)
        if step.cards[1:] or least_of(step.cards) < whole:
            found[name] = Parts(cards=step.cards, hours=hours or (before[name].hours if name in before else None))
    _note(record, found)


def _note(record: Document, found: Mapping[str, Parts]) -> None:
    set_remark(record, ON_CARDS, _NOTE.dump_json(dict(sorted(found.items()))).decode() if found else "")


def keep_own_quantities(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """Job cards may be for a part of their order, or for some of its pieces again."""
    outdated = routing_warnings(entries)
    found: dict[str, list[str]] = {doubt: [] for doubt in _WARNINGS}
    for order in (order for order in entries if order.steps):
        old = stored.get(name := order.record.get("id", ""), {})
        carded, whole = order.record.get("quantity"), old.get("quantity")
        if not (carded and whole and carded > 0):
            continue
        operations = [step.cards for step in order.steps.values() if step.cards]
        fit = [least_of(cards) <= whole >= max(card.quantity for card in cards) for cards in operations]
        # A due date that the cards cannot have given shows that the list of orders has been there.
        is_listed = not steps_of(old) or ("due" in old and not table.heading.column_of("due"))
        if carded > whole and not (any(fit) and (is_listed or all(fit))):
            found["risen"].append(f"{name} ({carded:.12g}, was {whole:.12g})")
            continue
        order.doubts.discard("rest")
        if carded == whole:
            continue
        fit_cards(order, whole)
        if all(total_of(cards) >= whole for cards in operations):
            order.doubts.discard("uncovered")
        if all(total_of(cards) < whole for cards in operations):
            found["less"].append(f"{name} ({carded:.12g} of {whole:.12g})")
        elif carded > whole and not all(fit):
            found["more"].append(f"{name} ({whole:.12g}, not {carded:.12g})")
    if routing_warnings(entries) != outdated:
        table.warnings[:] = [text for text in table.warnings if text not in outdated] + routing_warnings(entries)
    table.warnings += [_WARNINGS[doubt].format(listing(names, most=30)) for doubt, names in found.items() if names]


def follow_own_quantity(record: Document, old: Document) -> None:
    """A list gives a stored order another quantity. Steps that are as their cards left them are joined anew."""
    known, was, now = noted_cards(old), old.get("quantity"), record.get("quantity")
    if not (known and was and isinstance(now, int | float) and 0 < now != was):
        return
    record[STEPS] = steps = list(steps_of(record) or steps_of(old))
    for place, step in enumerate(steps):
        if (own := known.get(step["id"])) and joined_step(step, own.cards, was) == step:
            steps[place] = joined_step(step, own.cards, now)
            own.hours = steps[place].get("hours")
    _note(record, known)


def add_stored_cards(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document], spoken: Spoken) -> None:
    outdated, left = routing_warnings(entries), []
    for order in (order for order in entries if order.steps and order.record.get("id") in stored):
        old = stored[order.record["id"]]
        known, whole = noted_cards(old), order.record.get("quantity") or old.get("quantity", 0)
        departed = {name: {"id": name} for name in known} if spoken.has_times else {}
        for before in (departed | {step["id"]: step for step in steps_of(old) if step["id"] in known}).values():
            left += _complete_step(table, order, before, known, whole, spoken)
        if spoken.has_times:
            left += _keep_short_steps(order, old, known)
        order.record[STEPS] = [step.record for step in order.steps.values()]
    if routing_warnings(entries) != outdated:
        table.warnings[:] = [text for text in table.warnings if text not in outdated] + routing_warnings(entries)
    if left:
        fact = f"these job cards were open and have left the export, so they count as made: {listing(left, most=30)}"
        table.warnings.append(f"{fact}; if they are not, send all job cards of their orders")


def _complete_step(
    table: Table, order: Entry, before: Document, known: Mapping[str, Parts], whole: float, spoken: Spoken
) -> list[str]:
    """Joins a stored step again from all its cards. Returns the keys of those that are only taken to be finished."""
    name, own = before["id"], known[before["id"]]
    keys = {card.key for step in order.steps.values() for card in step.as_read if card.key}
    unlisted = [card for card in own.cards if card.key not in keys]
    steps = _steps_with(order, name, own.cards)
    if not steps:
        if 0 < len(unlisted) < len(own.cards):  # the file has only cancelled ones
            _refuse(table, order, order, name)
        return []
    listed = [_updated(card, own.cards, spoken) for step in steps for card in step.as_read]
    of_others = {card.key for other in known if other != name for card in known[other].cards if card.key}
    if least_of(listed) > whole or any(card.key in of_others or not card.quantity for card in listed):
        if not spoken.has_times:
            _refuse(table, order, steps[0], name)
        return []
    if spoken.has_times and not all(card.hours for card in listed):
        return []
    room = whole - least_of(listed) if all(card.key for card in own.cards) else 0
    finished = [card for card in unlisted if card.is_done and room > 0]
    gone = [card for card in unlisted if not card.is_done]
    has_room = bool(gone) and least_of([*finished, *gone]) <= room
    if not spoken.has_times and (has_room or total_of([*listed, *finished]) < min(whole, total_of(own.cards))):
        _refuse(table, order, steps[0], name)
    # Beside a card that was open too, one that is missing has been finished, unless new ones have taken its place.
    lists_open_cards = any(card.key in keys and not card.is_done for card in own.cards)
    gone = gone if lists_open_cards and has_room else []
    finished += map(_as_finished, gone)
    places = {card.key: place for place, card in enumerate(own.cards)}
    cards = sorted([*listed, *finished], key=lambda card: places.get(card.key, len(places)))
    _rejoin(order, steps, cards, whole)
    steps[0].record["id"] = name
    if not spoken.has_times and before.get("hours") != own.hours:
        steps[0].record.pop("hours", None)
    return [card.key for card in gone]


def _as_finished(card: Card) -> Card:
    """One that was open when it left the export is taken to be made in full."""
    return card if card.is_done else replace(card, is_done=True, count=max(card.count, card.quantity))


def _steps_with(order: Entry, name: str, cards: Sequence[Card]) -> list[Entry]:
    """The file's steps that are parts of this stored one. Some of its cards alone may have been read as several."""
    keys = {card.key for card in cards if card.key}
    live = [step for step in order.steps.values() if step.as_read and step.record.get("status") != "cancelled"]
    found = [step for step in live if any(card.key in keys for card in step.as_read)]
    operations = {step.operation for step in found if step.operation and step.operation[1]}
    return [
        step
        for step in live
        if step.record["id"] == name or step.operation in operations or any(step is one for one in found)
    ]


def _updated(card: Card, stored: Sequence[Card], spoken: Spoken) -> Card:
    """With what the file has no column for. A new card with no time goes at the pace of the last stored one."""
    same = next((one for one in stored if one.key == card.key), None)
    if same:
        is_done = card.is_done if "status" in spoken.of_steps else same.is_done
        keeps_count = "quantity_done" not in spoken.of_steps and is_done == same.is_done
        count = same.count if keeps_count else card.count
        card = replace(card, quantity=card.quantity or same.quantity, is_done=is_done, count=count)
    if spoken.has_times:
        return card
    like = same or stored[-1]
    return replace(card, hours={name: hours * card.quantity / like.quantity for name, hours in like.hours.items()})


def _rejoin(order: Entry, steps: Sequence[Entry], cards: list[Card], whole: float) -> None:
    step, *others = steps
    step.record = joined_step({"status": "open"} | step.record, cards, whole)
    step.cards, step.ratio, step.is_sample, step.count = cards, 1, False, None
    for other in others:
        step.rows = step.rows + other.rows
        step.row_of_machine |= other.row_of_machine
    order.steps = {at: one for at, one in order.steps.items() if not any(one is other for other in others)}
    if others and not any(one.record["id"].endswith(")") for one in order.steps.values()):
        order.doubts.discard("repeated")
    if all(total_of(one.cards) >= whole for one in order.steps.values() if one.cards):
        order.doubts.discard("uncovered")


def _keep_short_steps(order: Entry, old: Document, known: Mapping[str, Parts]) -> list[str]:
    """A step that made too few still limits the later ones, though all its cards have left the export.

    Returns the keys of the cards that are only taken to be finished.
    """
    steps, place, whole = list(order.steps.values()), 0, old.get("quantity", 0)
    keys = {card.key for step in steps for card in step.as_read if card.key}
    left: list[str] = []
    for before in steps_of(old):
        names = [step.record["id"] for step in steps]
        if before["id"] in names:
            place = names.index(before["id"]) + 1
            continue
        record, cards = dict(before), known[before["id"]].cards if before["id"] in known else []
        gone = [card.key for card in cards if not card.is_done] if before.get("status", "open") == "open" else []
        if gone and keys.isdisjoint(card.key for card in cards):
            cards = list(map(_as_finished, cards))
            record = joined_step(before, cards, whole)
        if record.get("status") == "done" and 0 < record.get("quantity_done", 0) < whole:
            steps.insert(place, Entry(record, order.rows[:1], cards=cards))
            place += 1
            left += gone
    order.steps = dict(enumerate(steps))
    return left


def _refuse(table: Table, order: Entry, at: Entry, name: str) -> None:
    fact = f"these job cards do not tell what is left of step {name} of {order.record['id']}"
    way_out = "send the times, the quantities and all job cards of this order"
    table.faults.append(table.fault(at.rows[0], table.heading.column_of(STEP), f"{fact}; {way_out}"))
