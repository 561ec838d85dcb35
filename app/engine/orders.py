"""A job of any kind, as the ledger sees it."""

from collections.abc import Iterable, Mapping, Sequence

from plantsched.app.ledger.progress import Order
from plantsched.app.planning.actuals import Actuals, PartName
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.products import inherited
from plantsched.app.shops.shop import AnyShop, Document

_NOT_FOR_THE_LEDGER = {"actuals"}


def product_id(shop: AnyShop, job: Document) -> str | None:
    name: str | None = job.get(shop.job.synonyms.get("product", "product"))
    return name


def with_product(shop: AnyShop, job: Document, product: Document | None) -> Document:
    """A stored job with the fields that it leaves to its product."""
    return job | inherited(shop.job, job, product) if product else job


def ordered(shop: AnyShop, job: Document) -> float | None:
    default = shop.job.model_fields[shop.job.counted_in].default
    quantity: float | None = job.get(shop.job.counted_in) or (default if isinstance(default, int) else None)
    return quantity


def order_of_record(shop: AnyShop, job: Document, actuals: Actuals | None = None) -> Order:
    """`job` has its product's fields, and its `actuals` unless they are given."""
    if actuals is None and job.get("actuals"):
        actuals = Actuals.model_validate(job["actuals"])
    return Order(
        id=job["id"],
        quantity=ordered(shop, job),
        quantity_done=job.get("quantity_done") or 0,
        status=job.get("status") or "open",
        stages=shop.routing(job),
        is_shared_out=shop.operation.part_field in ("lot", "batch"),
        runs=actuals.each_operation() if actuals else (),
        has_ended=actuals is not None and actuals.end is not None,
        set_up={name: job.get(name) for name in shop.set_up_by},
    )


def as_set_up(shop: AnyShop, problem: Problem, job: Job, part: PartName, then: Mapping[str, str | None]) -> Job:
    """The job with the dies and labels that it had when it took its machine, but for any that the plant has lost."""

    def is_known(name: str, value: str | None) -> bool:
        collection = shop.job.references.get(f"steps/*/{name}" if part else name) if name != "product" else None
        return not (value and collection) or any(record.id == value for record in getattr(problem, str(collection)))

    fields = shop.set_up_by_step if part else shop.set_up_by
    held = {name: value for name, value in then.items() if name in fields and is_known(name, value)}
    return job.set_up_as(part, held) if held else job


def order_of(shop: AnyShop, job: Job) -> Order:
    return order_of_record(shop, job.model_dump(exclude=_NOT_FOR_THE_LEDGER, exclude_unset=True), job.actuals)


def with_their_parts(jobs: Sequence[Job], wanted: Iterable[str]) -> list[Job]:
    """Of some jobs, the wanted ones and all that those wait for, in the order that they have."""
    by_id, found, waiting = {job.id: job for job in jobs}, set[str](), list(wanted)
    while waiting:
        if (name := waiting.pop()) in by_id and name not in found:
            found.add(name)
            waiting += by_id[name].parts
    return [job for job in jobs if job.id in found]
