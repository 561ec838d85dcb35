"""The parameters of the paper's genetic algorithm. The defaults are those of its Table 2."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from plantsched.app.planning.fields import Count, Input, Share


class Genetic(Input):
    population: Annotated[Count, Field(ge=2, le=500)] = 25
    generations: Count = 200
    migration: Share = Field(0.2, description="The best share of a generation, which lives on unchanged.")
    crossover: Share = Field(0.5, description="The share that is bred. The rest is drawn anew: the paper's mutation.")
    crossover_probability: Share = Field(0.6, description="The chance that a key comes from the first parent.")

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        if self.migration + self.crossover > 1 + 1e-9:
            raise ValueError(f"has migration {self.migration:g} and crossover {self.crossover:g}; keep their sum to 1")
        return self
