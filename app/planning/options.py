"""How a caller wants a problem solved."""

from typing import Annotated, Any

from pydantic import Field, StrictInt

from plantsched.app.planning import limits
from plantsched.app.planning.fields import Input, NotBoolean, Text


class Options(Input):
    method: Text = Field("auto", description="One of the kind's methods.")
    time_limit_seconds: Annotated[float, Field(gt=0, le=limits.MAX_TIME_LIMIT_SECONDS), NotBoolean] = Field(
        10, description="How long to search. A proof ends the search sooner."
    )
    seed: StrictInt = Field(0, ge=0, lt=2**63, description="For the search's random choices.")
    threads: StrictInt | None = Field(None, ge=1, le=limits.MAX_THREADS, description="By default the worker's share.")
    max_evaluations: StrictInt | None = Field(
        None, ge=1, le=10**15, description="With `threads: 1`, makes a run repeatable on any machine."
    )
    parameters: dict[str, Any] = Field({}, description="The method's own; `/v1/kinds` lists them.")
