"""How a caller wants a problem solved."""

from typing import Annotated, Any

from pydantic import Field, StrictInt

from plantsched.app.planning import limits
from plantsched.app.planning.fields import Input, NotBoolean, Text

USUAL_STEADINESS = 0.5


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
    steadiness: Annotated[float, Field(ge=0, le=1), NotBoolean] | None = Field(
        None,
        description="What a replan gives up to leave steps on their machines and in their order: from 0, which plans "
        "afresh, to 1, which keeps all it can. By default 0.5 where the method can weigh that.",
    )
    parameters: dict[str, Any] = Field({}, description="The method's own; `/v1/kinds` lists them.")
