"""Products: how an item is made is said once, and each order for it inherits that.

A kind declares one job model, for a job that is complete. The two models that callers send are derived from it here.
"""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import Field, create_model, model_validator
from pydantic.fields import FieldInfo

from plantsched.app.planning.problem import Job, Product

J = TypeVar("J", bound=Job)


def making_fields(job: type[Job]) -> list[str]:
    """The fields of a job that say how its item is made."""
    own = [name for name in job.model_fields if name not in Job.model_fields and name not in job.order_fields]
    return [*own, "max_early_hours"]


def _optional(field: FieldInfo) -> tuple[Any, Any]:
    if not field.is_required():
        return field.annotation, field
    exact: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return exact | None, Field(None, description=field.description)


def as_sent(job: type[J]) -> type[J]:
    """A job as it is sent and stored: it needs only an id, and the checks between its fields wait for its product."""
    fields: dict[str, Any] = {name: _optional(field) for name, field in job.model_fields.items() if name != "id"}
    fields |= {other: fields[own] for other, own in job.synonyms.items()}
    checks = job.__pydantic_decorators__.model_validators
    waiting: dict[str, Any] = {
        name: model_validator(mode="after")(lambda self: self) for name in checks if checks[name].info.mode == "after"
    }
    return create_model(job.__name__, __base__=job, __module__=job.__module__, __validators__=waiting, **fields)


def product_of(job: type[Job], name: str) -> type[Product]:
    """The model of a kind's products."""
    own = making_fields(job)
    fields: dict[str, Any] = {field: _optional(job.model_fields[field]) for field in own}
    product = create_model(name, __base__=Product, __module__=job.__module__, **fields)
    product.references = {path: target for path, target in job.references.items() if path.split("/")[0] in own}
    product.labels = tuple(path for path in job.labels if path.split("/")[0] in own)
    return product


def inherited(job: type[Job], sent: Mapping[str, Any], product: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that a job takes from its product. A map or a list is taken whole."""
    has_alternative = any(sent.get(name) for name in job.alternatives)
    return {
        name: value
        for name, value in product.items()
        if name in job.model_fields and name not in ("id", "meta") and value is not None and sent.get(name) is None
        if not (has_alternative and name in job.alternatives)
    }
