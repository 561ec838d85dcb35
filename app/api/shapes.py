"""The bodies that differ by kind, as unions over the registry, and examples that work in the order of /docs."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Annotated, Any

from fastapi import Path, Query
from pydantic import BaseModel, Field, RootModel, create_model

from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor import promising
from plantsched.app.planning.fields import Id
from plantsched.app.planning.options import Options
from plantsched.app.planning.schedule import Setup
from plantsched.app.sheets.mapping import SheetMapping
from plantsched.app.shops.shop import AnyShop
from plantsched.app.solves import requests


def _any_of(models: Iterable[Any]) -> Any:
    return reduce(or_, models)


def _retyped(model: type[BaseModel], **types: Any) -> Any:
    """The model with real types for the fields that it leaves to intake."""
    fields: dict[str, Any] = {name: (type_, model.model_fields[name]) for name, type_ in types.items()}
    return create_model(model.__name__, __base__=model, **fields)


def _as_sent(shop: AnyShop) -> Any:
    """A problem as a caller sends it, with products and with jobs that leave fields to them."""
    lists: dict[str, Any] = {name: (list[model], []) for name, model in shop.collections.items()}  # type: ignore[valid-type]
    lists["products"] = lists[shop.job.products_in]
    mappings: Any = Field(
        {}, description="How sheets for each collection are read. Only `plantsched solve` uses them here."
    )
    return create_model(
        shop.problem.__name__, __base__=shop.problem, mappings=(dict[str, SheetMapping], mappings), **lists
    )


_shops = list(SHOPS.values())

Plant = _any_of(shop.plant for shop in _shops)
NamedPlant = _any_of(create_model(f"Stored{shop.plant.__name__}", __base__=shop.plant, id=Id) for shop in _shops)
Problem = _any_of(map(_as_sent, _shops))
Record = _any_of(model for shop in _shops for model in shop.collections.values())
Records = _any_of(
    create_model(f"{shop.kind.title()}{name.title()}", __base__=RootModel[list[model]])  # type: ignore[valid-type]
    for shop in _shops
    for name, model in shop.collections.items()
)
Schedule = _any_of(shop.schedule for shop in _shops)
_Job = _any_of(shop.collections["jobs"] for shop in _shops)
_Operation = _any_of(shop.operation for shop in _shops)

_week = {"problem": Problem | None, "extra_jobs": list[_Job] | None, "changes": dict[str, dict[str, Any]] | None}  # type: ignore[valid-type]
SolveRequest = _retyped(requests.SolveRequest, **_week, options=Options | None)
CheckRequest = _retyped(requests.CheckRequest, **_week, operations=list[_Operation], setups=list[Setup] | None)  # type: ignore[valid-type]
PromiseRequest = _retyped(promising.PromiseRequest, job=dict[str, Any])

_EXAMPLE_PLANT = "north"
_first, _example = _shops[0], _shops[0].example()
_machine = _example["machines"][0]

PLANT_EXAMPLES = {
    shop.kind: {name: value for name, value in shop.example().items() if name not in ("start", *shop.collections)}
    for shop in _shops
}
COLLECTION_EXAMPLES = {
    f"{shop.kind}: {name}": records
    for shop in _shops
    for name in shop.collections
    if (records := shop.example().get(name))
}
RECORD_EXAMPLES = {"machine": _machine}
PATCH_EXAMPLES = {"downtime": {"downtime": [{"start": "2027-01-06", "end": "2027-01-06", "reason": "maintenance"}]}}
SOLVE_EXAMPLES = {
    **{f"{shop.kind}, inline": {"problem": shop.example(), "options": {"time_limit_seconds": 5}} for shop in _shops},
    "a stored plant": {"plant": _EXAMPLE_PLANT, "start": _example["start"], "options": {"time_limit_seconds": 5}},
}
PROMISE_EXAMPLES = {"a new order": {"job": _example["jobs"][0] | {"id": "RUSH-1"}, "start": _example["start"]}}
CHECK_EXAMPLES = {"a plan that leaves every job out": {"problem": _example, "operations": []}}


def _example_of(value: str) -> dict[str, Any]:
    return {"openapi_examples": {value: {"value": value}}}


_collections = list(dict.fromkeys(name for shop in _shops for name in shop.collections))

PlantId = Annotated[str, Path(**_example_of(_EXAMPLE_PLANT))]
CollectionName = Annotated[str, Path(json_schema_extra={"enum": [*_collections]}, **_example_of("machines"))]
RecordId = Annotated[str, Path(description="It may hold slashes.", **_example_of(_machine["id"]))]
KindName = Annotated[str, Path(json_schema_extra={"enum": [*SHOPS]})]
Alternative = Annotated[
    int | None, Query(ge=0, le=requests.MAX_ALTERNATIVE, description="A point of a front, counted from 0.")
]
DryRun = Annotated[bool, Query(description="Judge the request as usual, but store nothing.")]
