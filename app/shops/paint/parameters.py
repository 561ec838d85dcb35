"""The parameters of the paint methods. A default is the paper's, unless its description says that it is ours."""

from typing import Annotated

from pydantic import Field

from plantsched.app.planning.fields import Count, Input, NonNegative, Share

MOST_EXACT_COATS = 200  # the model has a variable for each pair of them


class Exact(Input):
    cp_sat_only: bool = Field(False, description="Use CP-SAT even where dynamic programming is far quicker.")


class Genetic(Input):
    weighted_sums: Annotated[Count, Field(le=1_000)] = Field(20, description="Runs, each with a dearer colour change.")
    population: Annotated[Count, Field(ge=2, le=200)] = 10
    swap_rate: Share = 0.8
    insertion_rate: Share = 0.8
    crossover_rate: Share = 0.1
    lox_rate: Share = 0.1
    threshold: Count = Field(3_000, description="A run ends after this many generations without a better plan.")
    iterations: Count = Field(3_000, description="A run ends if this many pairs of parents fill no generation.")
    tolerance: NonNegative = Field(1, description="How late a child may be at first, in mean coat times. Ours.")
