"""The OpenAPI document. Routes name the types of their bodies here, so FastAPI describes them but checks none."""

import re
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from plantsched.app.api import errors
from plantsched.app.store.tables import Document

_REF = "#/components/schemas/{model}"
_PLACEHOLDER = "x-type"
_types: list[Any] = []

_MEANINGS = {
    400: "The request cannot be read.",
    401: "A key is needed, or this one is not valid.",
    403: "The key, host or origin may not do this.",
    404: "There is no such thing.",
    409: "What is stored stands in the way.",
    412: "It has changed since the `ETag` was read.",
    413: "The body is over a limit.",
    422: "Bad input. `errors` lists every fault, and nothing is stored.",
    429: "Too many requests, or too many queued solves. See `Retry-After`.",
    503: "The database does not answer. See `Retry-After`.",
}


def schema_of(type_: Any) -> Document:
    """Stands for a type's schema until the document is first asked for."""
    _types.append(type_)
    return {_PLACEHOLDER: len(_types) - 1}


def takes(type_: Any, examples: Mapping[str, Any], is_required: bool = True, **more_content: Any) -> Document:
    """A route's `openapi_extra` for a JSON body."""
    content = {"schema": schema_of(type_), "examples": {name: {"value": value} for name, value in examples.items()}}
    return {"requestBody": {"required": is_required, "content": {"application/json": content, **more_content}}}


def gives(type_: Any, status: int = 200, meaning: str = "OK") -> dict[int | str, Document]:
    """A route's `responses` for a JSON answer."""
    return {status: {"description": meaning, "content": {"application/json": {"schema": schema_of(type_)}}}}


def gives_text(media_type: str) -> dict[int | str, Document]:
    return {200: {"description": "OK", "content": {media_type: {"schema": {"type": "string"}}}}}


def refuses(*statuses: int) -> dict[int | str, Document]:
    content = {errors.MEDIA_TYPE: {"schema": schema_of(errors.ProblemDetails)}}
    return {status: {"description": _MEANINGS.get(status, "Refused."), "content": content} for status in statuses}


def describe(app: FastAPI) -> Document:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    inputs: list[Any] = [(index, "validation", TypeAdapter(type_).core_schema) for index, type_ in enumerate(_types)]
    schemas, definitions = _Generator(ref_template=_REF).generate_definitions(inputs)

    def filled(node: Any) -> Any:
        if isinstance(node, dict):
            if _PLACEHOLDER in node:
                return schemas[node[_PLACEHOLDER], "validation"]
            return {key: filled(value) for key, value in node.items()}
        return [filled(item) for item in node] if isinstance(node, list) else node

    document["paths"] = filled(document["paths"])
    components = document.setdefault("components", {})
    named = sorted({**components.get("schemas", {}), **definitions}.items())
    # Generators name their classes by the titles, so those must differ as the keys do.
    components["schemas"] = {name: schema | {"title": name} for name, schema in named}
    return document


class _Generator(GenerateJsonSchema):
    def normalize_name(self, name: str) -> str:
        """Where two shops have a model of one name, say `OvenMachine` rather than its whole module path."""
        name = re.sub(r"plantsched\.app\.shops\.(\w+)\.(?:\w+\.)+", lambda match: match[1].title(), name)
        return super().normalize_name(re.sub(r"plantsched\.app\.(?:\w+\.)+", "", name))
