"""An ERP gives each operation a quantity of its own. The ledger counts every step in the order's."""

import math
from collections.abc import Collection, Sequence

from plantsched.app.planning.limits import MAX_TEXT
from plantsched.app.sheets.formats.grid import as_shown
from plantsched.app.sheets.importing.entries import Card, Entry
from plantsched.app.sheets.importing.heading import Heading
from plantsched.app.sheets.routings import STEPS, TIMES
from plantsched.app.shops.shop import Document

_DIGITS = 9
_TIME_DIGITS = 12  # times are rounded up to seconds later, so an error in the ninth place could add one


def on_one_quantity(heading: Heading, order: Entry, steps: list[Entry]) -> list[Entry]:
    """Settles the order's quantity, so that each step has the time left that its rows say. Steps come in order."""
    live = live_steps(steps)
    for step in steps if heading.export and heading.export.splits_steps else ():
        step.as_read = [_as_card(step)]
    is_routed = heading.export is not None and heading.export.has_steps
    if not live or not (
        is_routed or (heading.step_quantity_beside_orders() is not None and "quantity" in order.record)
    ):
        return steps
    if any(step.quantity == 0 and step.record.get("status", "open") == "open" for step in steps):
        order.doubts.add("zero")
    if heading.export and heading.export.splits_steps:
        joined = _join_cards(heading, order, live)
        return [step for step in steps if id(step) not in joined]
    settle_quantity(heading, order, steps)
    return steps


def settle_quantity(heading: Heading, order: Entry, steps: list[Entry]) -> None:
    """The order's own column wins. A column whose figures differ between its rows is the steps', whatever its name."""
    if not (stated := [step.stated or 0 for step in live_steps(steps)]):
        return
    is_own = heading.step_quantity_beside_orders() is not None or (
        heading.place_of_step_quantity() is None and len(set(stated)) == 1
    )
    own = order.record.get("quantity") if is_own and not order.has_quantity_of_a_step else None
    order.has_quantity_of_a_step = not own
    count_in(order, steps, own or stated[last_whole(stated)])


def live_steps(steps: list[Entry]) -> list[Entry]:
    return [step for step in steps if step.record.get("status") != "cancelled" and _quantity(step) > 0]


def is_far_below(part: float, whole: float) -> bool:
    return 2 * part <= whole


def last_whole(quantities: Sequence[float]) -> int:
    """Which step is for the order's quantity: the last, unless it is for far fewer pieces, as rework is.

    If most steps are for so few, it is the first ones that are for more, as with a fixed allowance for a small order.
    """
    last = 0
    for index, quantity in enumerate(quantities):
        is_most = 2 * quantities[index:].count(quantity) > len(quantities)
        last = last if is_far_below(quantity, quantities[last]) and not is_most else index
    return last


class Allowance:
    """What is left of an order's allowance for scrap, as its steps are passed in order."""

    def __init__(self, quantity: float) -> None:
        self._quantity, self._delivered = quantity, math.inf

    def pieces_for(self, step: Document, stated: float) -> float:
        """An open step is for no more than a finished one with an allowance has made, or the order's quantity."""
        if step.get("status") == "done" and stated > self._quantity:
            self._delivered = step.get("quantity_done") or self._delivered
            return stated
        return min(stated, max(self._delivered, self._quantity))


def count_in(order: Entry, steps: list[Entry], quantity: float) -> None:
    """Give the order this quantity, and say its steps in those pieces, whichever they were said in before."""
    order.record["quantity"] = quantity
    order.doubts -= {"sample", "quantity"}
    live = live_steps(steps)
    # Finished steps may have left the export, so that it begins with rework.
    follows_a_whole_step, allowance = all(_quantity(step) < quantity for step in live), Allowance(quantity)
    for step in live:
        step.record |= step.unscaled
        step.quantity, step.count, step.ratio, step.is_sample = step.stated, None, 1, False
        as_read = dict(step.record)
        if (pieces := allowance.pieces_for(step.record, _quantity(step))) < _quantity(step):
            scale_hours(step.record, pieces / _quantity(step))
            step.quantity = pieces
        if step.quantity != quantity:
            order.doubts.add("sample" if follows_a_whole_step and _quantity(step) < quantity else "quantity")
            _scale(step, quantity, follows_a_whole_step)
        follows_a_whole_step |= _quantity(step) >= quantity
        step.unscaled = {name: value for name, value in as_read.items() if step.record.get(name) != value}
        if "status" in step.record and "status" not in as_read:
            step.unscaled["status"] = "open"


def _quantity(step: Entry) -> float:
    return step.quantity or 0


def _is_done(step: Entry) -> bool:
    return step.record.get("status") == "done"


def _figures(record: Document, field: str) -> dict[str, float]:
    """Empty unless all are numbers: the record has not been judged yet."""
    found = record.get(field)
    return found if isinstance(found, dict) and all(isinstance(one, int | float) for one in found.values()) else {}


def scale_hours(record: Document, share: float) -> None:
    if hours := _figures(record, "hours"):
        record["hours"] = {machine: round(figure * share, _TIME_DIGITS) for machine, figure in hours.items()}


def _scale(step: Entry, quantity: float, follows_a_whole_step: bool) -> None:
    """Say a step's count and times in the pieces of an order of this `quantity`."""
    step.count, step.ratio = step.record.get("quantity_done"), _quantity(step) / quantity
    step.is_sample = follows_a_whole_step and step.ratio < 1
    scale_count(step.record, step.ratio, quantity, follows_a_whole_step)
    scale_times(step.record, step.ratio)


def keep_samples(order: Entry, samples: Collection[str]) -> None:
    """A sample or rework stays one when the finished steps before it leave the export."""
    for step in order.steps.values():
        if step.record["id"] in samples and step.ratio < 1 and not step.is_sample:
            step.is_sample = True
            step.record |= {"quantity_done": step.count} if step.count else {}
            scale_count(step.record, step.ratio, order.record["quantity"], follows_a_whole_step=True)


def scale_count(record: Document, ratio: float, quantity: float, follows_a_whole_step: bool) -> None:
    """The step makes `ratio` pieces for each of the order's. A finished one need not have used its allowance for scrap.

    One for fewer pieces than a step before it takes a sample, or is rework. Its count says nothing of the others.
    """
    if not record.get("quantity_done") or ratio == 1:
        return
    if ratio < 1 and follows_a_whole_step:
        is_through = record.pop("quantity_done") >= round(ratio * quantity, _DIGITS - 3) > 0
        record |= {"status": "done"} if is_through and record.get("status", "open") == "open" else {}
    elif not (record.get("status") == "done" and ratio > 1):
        record["quantity_done"] = round(record["quantity_done"] / ratio, _DIGITS)


def rescale(record: Document, before: float, ratio: float, quantity: float) -> None:
    """A stored step made `before` pieces for each of the order's, and now makes `ratio`. Its own count stays."""
    scale_times(record, ratio / before)
    if record.get("quantity_done") and not (record.get("status") == "done" and before > 1):
        record["quantity_done"] = round(record["quantity_done"] * before, 6)
    scale_count(record, ratio, quantity, follows_a_whole_step=True)


def scale_times(record: Document, ratio: float) -> None:
    for field, factor in (("minutes_each", ratio), ("rates", 1 / ratio)):
        if figures := _figures(record, field):
            record[field] = {machine: round(figure * factor, _TIME_DIGITS) for machine, figure in figures.items()}


def _join_cards(heading: Heading, order: Entry, cards: list[Entry]) -> set[int]:
    """Cards of one operation are parts of it if together they fit the order. Returns those that joined another."""
    at = heading.place_of("Sequence Id")
    operations: dict[tuple[str, str], list[Entry]] = {}
    for card in cards:
        sequence = as_shown(card.rows[0].cells.get(at, "")).lstrip("0") if at is not None else ""
        card.operation = card.record["id"], sequence
        operations.setdefault(card.operation, []).append(card)
    # With no sequence, equal cards may be one operation that the routing comes back to.
    totals = [
        _total(own) if sequence or len(set(map(_quantity, own))) > 1 else _quantity(own[0])
        for (_, sequence), own in operations.items()
    ]
    largest = max(map(_quantity, cards))
    # Several cards in one place of the sequence are parts, though another operation has cards for only the largest.
    parts = [_total(own) for (_, sequence), own in operations.items() if sequence and _is_in_parts(own, largest)]
    at_most = min(parts or [total for total in totals if total >= largest])
    as_cards = [list(map(_as_card, own)) for own in operations.values()]
    order.record["quantity"] = quantity = min(at_most, _without_rests(as_cards, totals))
    order.doubts |= {"rest"} if quantity < at_most else set()
    joined: set[int] = set()
    for ((_, sequence), own), its_cards in zip(operations.items(), as_cards, strict=True):
        fits = (least_of(its_cards) if sequence else _first_issued(its_cards)) <= quantity
        is_timed = all(_figures(card.record, "hours") for card in own)
        is_untimed = all(card.record.keys().isdisjoint(TIMES) for card in own)
        if fits and (own[1:] or _quantity(own[0]) < quantity) and (is_timed or is_untimed):
            order.doubts |= {"split"} if own[1:] else set()
            order.doubts |= {"uncovered"} if _total(own) < quantity else set()
            own[0].cards = own[0].as_read = its_cards
            _join(own, quantity)
            joined |= set(map(id, own[1:]))
        else:  # a further card, such as one for rework, is a step of its own
            for card in own:
                if _quantity(card) < quantity:
                    _scale(card, quantity, follows_a_whole_step=card is not cards[0])
                else:
                    card.cards = [_as_card(card)]
    return joined


def _without_rests(operations: Sequence[Sequence[Card]], totals: Sequence[float]) -> float:
    """The order's quantity, if later cards take up what finished ones have left unmade.

    An operation with nothing unmade shows it, if the others fit into that.
    """
    least = max(max(least_of(cards), *(card.quantity for card in cards)) for cards in operations)
    pairs = list(zip(operations, totals, strict=True))
    shown = [total for cards, total in pairs if total >= least and not any(card.unmade for card in cards)]
    return min(shown, default=max(min(total, _first_issued(cards)) for cards, total in pairs))


def _first_issued(cards: Sequence[Card]) -> float:
    """The cards' quantity, without those that are for no more than earlier ones have left unmade."""
    total = claimed = 0.0
    earlier = sorted(cards, key=lambda card: (len(card.key), card.key))
    while earlier:
        card = earlier.pop()
        claimed = max(0, claimed - card.unmade)
        if round(claimed + card.quantity - sum(one.unmade for one in earlier), _DIGITS) <= 0:
            claimed += card.quantity
        else:
            total += card.quantity
    return round(total, _DIGITS)


def least_of(cards: Sequence[Card]) -> float:
    """The fewest pieces that these cards can be for: what a finished one has left unmade may be on another."""
    return round(sum(card.quantity - card.unmade for card in cards), _DIGITS)


def _as_card(card: Entry) -> Card:
    key, count = str(card.record.get("key", "")), card.record.get("quantity_done", 0)
    return Card(key, _quantity(card), _is_done(card), count, dict(_figures(card.record, "hours")))


def _is_in_parts(cards: list[Entry], largest: float) -> bool:
    return len(cards) > 1 and _total(cards) >= largest


def fit_cards(order: Entry, quantity: float) -> None:
    """The order's `quantity` is known, and is not what its job cards suggest. Open cards keep their time left."""
    for step in order.steps.values():
        step.quantity = order.record["quantity"]
        is_readable = _figures(step.record, "hours") or step.record.keys().isdisjoint(TIMES)
        if is_readable and step.cards:
            step.record = joined_step(step.record, step.cards, quantity)
        elif is_readable and step.record.get("status") != "cancelled" and step.quantity < quantity:
            _join([step], quantity)
    order.record |= {"quantity": quantity, STEPS: [step.record for step in order.steps.values()]}


def _add_made(step: Entry, made: float, quantity: float) -> None:
    """Count what other cards have made. The step's own cards keep their time left."""
    record, own = step.record, step.record.get("quantity_done", 0)
    record["quantity_done"] = round(own + made, _DIGITS)
    has_open_cards = not all(card.is_done for card in step.cards)
    if has_open_cards and own + made < quantity and (hours := _figures(record, "hours")):
        stretch = (quantity - own) / (quantity - own - made)
        record["hours"] = {machine: round(figure * stretch, _TIME_DIGITS - 2) for machine, figure in hours.items()}


def add_what_later_steps_show(order: Entry) -> None:
    """Pieces that have reached a later step, and are on none of a step's cards, were made on cards that have left."""
    passed, quantity = 0.0, order.record.get("quantity", 0)
    for step in reversed(order.steps.values()):
        count = step.record.get("quantity_done", 0)
        to_make = sum(max(0, card.quantity - card.made) for card in step.cards if not card.is_done)
        is_uncovered = 0 < total_of(step.cards) < quantity
        if is_uncovered and not _is_done(step) and (made := min(passed, quantity - to_make) - count) > 0:
            _add_made(step, made, quantity)
        passed = max(passed, count)


def _total(cards: list[Entry]) -> float:
    return round(sum(map(_quantity, cards)), _DIGITS)


def total_of(cards: Sequence[Card]) -> float:
    return round(sum(card.quantity for card in cards), _DIGITS)


def joined_step(record: Document, cards: Sequence[Card], quantity: float) -> Document:
    """The step that these cards are parts of, on the machines and under the keys of those that are still open."""
    made, total = round(sum(card.made for card in cards), _DIGITS), total_of(cards)
    unfinished = [card for card in cards if not card.is_done]
    current, whole = unfinished or cards, dict(record)
    to_make = sum(max(0, card.quantity - card.made) for card in unfinished)
    if to_make and least_of(cards) > quantity:  # a count in full would hide what the open cards have left
        made = max(0, round(quantity - to_make, _DIGITS))
        whole.pop("quantity_done", None)
    if all(card.hours for card in cards):
        left = sum(max(card.hours.values()) * max(0, 1 - card.made / card.quantity) for card in unfinished)
        mean_pace = sum(max(card.hours.values()) for card in cards) / total
        pace = left / (quantity - made) if left and made < quantity else mean_pace
        whole["hours"] = {name: round(pace * quantity, _TIME_DIGITS) for card in current for name in card.hours}
    if not unfinished and total < quantity:  # its rest has no card yet
        whole.pop("key", None)
    elif keys := [card.key for card in current if card.key]:
        whole["key"] = ", ".join(keys) if len(", ".join(keys)) <= MAX_TEXT else keys[0]
    if "status" in whole or len(unfinished) < len(cards):
        whole["status"] = "open" if unfinished or total < quantity else "done"
    if made:
        whole["quantity_done"] = made
    return whole


def _join(cards: list[Entry], quantity: float) -> None:
    """The first card becomes the whole step."""
    step = cards[0]
    step.record = joined_step(step.record, list(map(_as_card, cards)), quantity)
    for card in cards[1:]:
        step.rows = step.rows + card.rows
        step.row_of_machine |= card.row_of_machine
