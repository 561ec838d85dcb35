"""The parameters of the paper's methods. The defaults are its section 4.2's; which value is which is our reading."""

from typing import Annotated

from pydantic import Field

from plantsched.app.planning.fields import Count, Input, Positive, Share

Cooling = Annotated[Share, Field(gt=0, lt=1, description="The factor between two temperatures.")]
Temperature = Annotated[Positive, Field(description="At the start, in the objective's unit.")]
Population = Annotated[Count, Field(ge=2, le=500)]


class Annealing(Input):
    temperature: Temperature = 350
    neighbors: Count = Field(650, description="The moves at each temperature.")
    cooling: Cooling = 0.92


class Vns(Input):
    neighbors: Count = Field(450, description="The moves of each local search.")


class VnsAnnealing(Input):
    temperature: Temperature = 250
    neighbors: Count = Field(450, description="The moves of each local search, which are made at one temperature.")
    cooling: Cooling = 0.9


class Genetic(Input):
    population: Population = 50
    crossover: Share = Field(0.85, description="The share of a generation that is offspring. The rest are the best.")
    mutation: Share = Field(0.15, description="The chance that two keys of a child are swapped.")


class GeneticVns(Genetic):
    population: Population = 35
    neighbors: Count = Field(350, description="The moves of each local search.")
