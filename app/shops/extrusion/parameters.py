"""The parameters of the paper's methods. A default is the paper's, unless its description says that it is ours."""

from typing import Annotated, Literal

from pydantic import Field

from plantsched.app.planning.fields import Count, Input, Positive, Share

Neighborhood = Literal["N1", "N2", "N3", "N4", "N5"]


class Annealing(Input):
    neighborhood: Neighborhood = Field("N5", description="The moves that it makes.")
    cycles: Count = Field(10, description="How often it is heated (HMAX).")
    temperature: Positive = Field(32, description="At the start of each cycle (TMAX), in the objective's unit.")
    cooling: Annotated[Share, Field(gt=0)] = Field(0.25, description="The factor between two temperatures.")
    repetitions: list[Count] = Field(
        [100, 75, 75, 250], min_length=1, max_length=100, description="The moves at each temperature."
    )


class Tabu(Input):
    neighborhood: Neighborhood = Field("N4", description="The moves that it makes.")
    iterations: Count = Field(2_000, description="How many moves it makes.")
    candidates: Annotated[Count, Field(le=1_000)] = Field(
        30, description="The neighbours drawn in each iteration. Ours: the paper gives no value."
    )


class Genetic(Input):
    population: Annotated[Count, Field(ge=2, le=2_000)] = 200
    generations: Count = 10
    mutations: Annotated[int, Field(ge=0, le=2_000)] = Field(10, description="In each generation.")


class Grasp(Input):
    iterations: Count = Field(20, description="Sequences built and improved (G). Ours: the paper gives no value.")
