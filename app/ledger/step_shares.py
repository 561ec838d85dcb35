"""A step in lots or loads is added up as an order of its own: its loads as an oven's, and its lots as steps."""

from collections.abc import Iterator, Mapping, Sequence

from plantsched.app.ledger.operation_tally import OperationTally
from plantsched.app.ledger.progress import Order
from plantsched.app.ledger.stored_reports import Document, StoredReport, Takeover
from plantsched.app.planning.actuals import PartName, Stage, share_in, stage_of

Shared = tuple[PartName, str]  # a step, and the field that names one of its runs: `lot` or `batch`


def by_shared_step(heard: Sequence[StoredReport]) -> tuple[list[StoredReport], dict[Shared, list[StoredReport]]]:
    """The reports on an order or a whole step, and those on the lots or loads of each step, which they then name."""
    others, shared = [], dict[Shared, list[StoredReport]]()
    for one in heard:
        part, report = one.context.get("part"), one.report
        step, (field, name) = stage_of(part), share_in(part)
        if field is None:
            others.append(one)
        elif report["event"] == "finish" and field not in report:
            others.append(one._replace(context=one.context | {"part": step, "batch": None}))
        else:
            shared.setdefault((step, field), []).append(one._replace(context=one.context | {"part": name}))
    return others, shared


def as_an_order(order: Order, shared: Shared, heard: Sequence[StoredReport]) -> Order:
    stage = order.stages.get(shared[0], Stage())
    if shared[1] == "batch":
        recorded = max(order.quantity_done, stage.quantity_done)
        return Order(order.id, stage.pieces or order.quantity, recorded, is_shared_out=True)
    lots = {one.context["part"]: Stage(pieces_each=stage.pieces_each) for one in heard}
    return Order(order.id, order.quantity, stages=lots, set_up=stage.set_up or order.set_up)


def rivals_of(step: PartName, takeovers: Mapping[str, Sequence[Takeover]]) -> dict[str, list[Takeover]]:
    """As a step's lots see them: each of the others is other work."""
    return {
        machine: [one._replace(part=one.lot if one.part == step else one.part and "") for one in lane]
        for machine, lane in takeovers.items()
    }


def runs_of(shared: Shared, operations: Sequence[OperationTally], apart: float) -> Iterator[Document]:
    """As `actuals` of the step's order. `apart` are the step's good units that are in none of them.

    What a load with no count has made depends on what reached its step. It is left open unless a total has built on it.
    """
    counted_at = max((one.counted_at for one in operations if one.counted_at is not None), default=None)
    for index, operation in enumerate(operations):
        run = operation.fields | ({"step": shared[0]} if shared[0] else {})
        is_filled = operation.counted_before_its_finish is not None and operation.good == operation.most_good
        if is_filled and (counted_at is None or counted_at < operation.heard_at):
            del run["quantity_done"]
        yield run | ({"made_apart": apart} if apart > 0 and not index else {})
