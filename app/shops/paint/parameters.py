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
    swap_rate: Share = Field(0.8, description="The chance of a swap, tried once for every ten jobs.")
    insertion_rate: Share = Field(0.8, description="The chance of an insertion, tried once for every ten jobs.")
    crossover_rate: Share = Field(0.1, description="The chance of the two-point crossover.")
    lox_rate: Share = Field(0.1, description="The chance of the linear order crossover.")
    threshold: Count = Field(3_000, description="A run ends after this many generations without a better plan.")
    iterations: Count = Field(3_000, description="A run ends if this many pairs of parents fill no generation.")
    tolerance: NonNegative = Field(1, description="How late a child may be at first, in mean coat times. Ours.")
