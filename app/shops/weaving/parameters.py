"""The parameters of the paper's method."""

from pydantic import Field

from plantsched.app.planning.fields import Input, Positive


class Annealing(Input):
    delta: Positive | None = Field(
        None, description="The paper's δ: larger cools more slowly. By default it is fitted to the time limit."
    )
