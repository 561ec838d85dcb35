"""Says an extrusion, oven or furnace plant as a routing plant whose orders have one step.

It works on documents that their own kind has accepted. The result compiles to the same model.
"""

from collections.abc import Iterable, Mapping
from itertools import count

from plantsched.app.planning.faults import listing
from plantsched.app.planning.fields import as_text
from plantsched.app.planning.products import inherited
from plantsched.app.shops.jobshop.kinds import JOB_OF_KIND
from plantsched.app.shops.jobshop.steps import FIELDS_OF_KINDS
from plantsched.app.shops.shop import Document

STEP = "10"  # the id of the one step
KEPT_IN_META = "fields for a step"  # of a record that had too few of them to make one

_STEP_FIELDS = {
    "extrusion": ("hours", "rates", "split_into", *FIELDS_OF_KINDS["extrusion"]),
    "oven": ("hours", "size", "family", "machines", *FIELDS_OF_KINDS["oven"]),
    "furnace": ("family", *FIELDS_OF_KINDS["furnace"]),
}
_GROUPS = {"oven": "Ovens", "furnace": "Furnaces"}


def as_routing_plant(document: Document) -> Document:
    """A whole problem, or a plant with its records."""
    return Conversion(document).document()


class Conversion:
    def __init__(self, document: Document) -> None:
        self._document, self.kind = document, str(document["kind"])
        self._products = {as_text(product["id"]): product for product in document.get("products") or ()}
        # A job that named no machines could use any, also one that is added later. Its step names this group.
        taken, usual = {as_text(machine["id"]) for machine in document.get("machines") or ()}, _GROUPS.get(self.kind)
        names = (f"{usual} {number}" if number > 1 else usual for number in count(1))
        self._group = next(name for name in names if name not in taken)

    def document(self) -> Document:
        converters = {"machines": self._machine, "products": self._product, "jobs": self.job}
        given = self._document
        records = {name: list(map(convert, given[name])) for name, convert in converters.items() if given.get(name)}
        objective = {"objective": given.get("objective") or "makespan"} if self.kind == "furnace" else {}
        return given | {"kind": "jobshop"} | objective | records

    def warnings(self) -> Iterable[str]:
        lacking = [name for name, one in self._products.items() if self._own_fields(one) and not self._step(one)]
        if lacking:
            fact = f"these products say too little to make a step, and keep that in their meta as `{KEPT_IN_META}`"
            yield f"{fact}; their orders have steps of their own, and new orders need them too: {listing(lacking)}"
        if detached := [as_text(job["id"]) for job in self._document.get("jobs") or () if self._is_detached(job)]:
            fact = "these orders differ from their products, so each now has a step of its own"
            way_out = "change them too, or give them a product that suits them and remove their steps"
            names = listing(detached, most=len(detached))
            yield f"{fact}, and later changes to a product's rates or steps pass them by; {way_out}: {names}"

    def _is_detached(self, job: Document) -> bool:
        """Whether an order that is still to be made stops following its product's step."""
        product = self._products.get(as_text(job.get("product")), {})
        return job.get("status") not in ("done", "cancelled") and bool(self._own_fields(job) and self._step(product))

    def _machine(self, machine: Document) -> Document:
        return machine | {"kind": self.kind} | ({"group": self._group} if self._group else {})

    def _product(self, product: Document) -> Document:
        return self._with_step(product, product)

    def job(self, job: Document) -> Document:
        """A routing is inherited whole, so a job that differs from its product gets a step of its own."""
        product = self._products.get(as_text(job.get("product")), {})
        whole = job | inherited(JOB_OF_KIND[self.kind], job, product)
        converted = self._with_step(job, whole if self._own_fields(job) or not self._step(product) else {})
        if self._group and job.get("quantity") is None:
            converted["quantity"] = 1
        if job.get("pin"):  # so that it stays clear when the routing grows
            converted["pin"] = job["pin"] | {"step": STEP}
        return converted | ({"actuals": _actuals(job["actuals"])} if job.get("actuals") else {})

    def _with_step(self, record: Document, made_as: Document) -> Document:
        rest = {name: value for name, value in record.items() if name not in _STEP_FIELDS[self.kind]}
        if step := self._step(made_as):
            return rest | {"steps": [step]}
        own = self._own_fields(record)
        return rest | ({"meta": (record.get("meta") or {}) | {KEPT_IN_META: own}} if own else {})

    def _own_fields(self, record: Document) -> Document:
        return {name: record[name] for name in _STEP_FIELDS[self.kind] if record.get(name) is not None}

    def _step(self, record: Document) -> Document | None:
        """None if the record does not say enough."""
        fields = self._own_fields(record)
        if self.kind == "extrusion":
            return {"id": STEP, **fields} if fields.get("hours") or fields.get("rates") else None
        needed = (name for name, field in JOB_OF_KIND[self.kind].model_fields.items() if field.is_required())
        if any(name not in fields for name in needed if name != "id"):
            return None
        machines = [as_text(name) for name in fields.pop("machines", None) or [self._group]]
        if self.kind == "furnace":
            return {"id": STEP, "machines": machines, **fields}
        return {
            "id": STEP,
            "hours": dict.fromkeys(machines, fields.pop("hours")),
            "size_each": fields.pop("size"),
            **fields,
        }


def _actuals(actuals: Mapping[str, object]) -> Document:
    """A routing's `actuals` have a run for each step. Their own fields say only how the order began and ended."""
    runs = actuals.get("operations") or [{name: value for name, value in actuals.items() if name != "operations"}]
    assert isinstance(runs, list)
    whole = {name: actuals[name] for name in ("machine", "start", "end") if name in actuals}
    return whole | {"operations": [run | {"step": STEP} for run in runs if run]}
