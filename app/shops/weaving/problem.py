"""A weaving mill and its orders."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from plantsched.app.planning import limits
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.fields import Count, Id, Input, NonNegative, Positive, RunHours, WaitHours
from plantsched.app.planning.problem import ChangeoverCrew, Job, Machine, Plant, Problem, Product

MAX_PIECES = 500_000  # in all open jobs
MAX_LOTS = 20_000  # that the open jobs fill
MAX_LISTED_ARTICLES = 2_000  # in `setup_hours.by_article`


class Loom(Machine):
    references: ClassVar = {"mounted": "articles"}

    width_cm: Positive = Field(description="The widest article that it takes.")
    speed: Positive = Field(1, description="At 2, a piece takes half its `hours_per_piece`.")
    mounted: Id | None = Field(None, description="The article on it at the start, its lot used up.")


class Article(Product):
    """One assembly in one colour."""

    noun = "article"
    references: ClassVar = {"machines": "machines"}

    width_cm: Positive = Field(description="It runs only on looms that are at least this wide.")
    hours_per_piece: RunHours = Field(description="At speed 1.")
    max_lot: Count = Field(description="The most pieces that a lot holds.")
    machines: list[Id] = Field([], description="If any are listed, only these looms can weave it.")
    max_early_hours: WaitHours | None = Field(None, description="For its jobs, instead of the plant's.")

    def misfit(self, loom: Loom) -> str | None:
        """Why the loom cannot weave it."""
        if self.width_cm > loom.width_cm:
            return f"article {self.id} is {self.width_cm:.12g} cm wide, and {loom.id} takes {loom.width_cm:.12g} cm"
        if self.machines and loom.id not in self.machines:
            return f"article {self.id} may be woven only on {listing(self.machines, last='or')}"
        return None

    def piece_seconds(self, loom: Loom) -> int:
        return max(1, from_hours(min(self.hours_per_piece / loom.speed, limits.HORIZON_HOURS + 1)))


class WeavingJob(Job):
    references: ClassVar = Job.references | {"article": "articles"}
    counted_in = "pieces"
    order_fields = ("article", "pieces", "pausable")
    products_in = "articles"
    synonyms: ClassVar = {"product": "article", "quantity": "pieces"}

    article: Id
    pieces: Count = Field(description="They may be split over lots and looms.")
    pausable: bool | None = Field(None, description="Instead of the plant's.")


class SetupHours(Input):
    new_lot: WaitHours = Field(8, description="For another lot of the article that is on the loom.")
    new_article: WaitHours = Field(24, description="For a lot of any other article.")
    by_article: dict[Id, dict[Id, WaitHours]] = Field(
        {}, description="From article, to article: hours that replace `new_article`."
    )

    def seconds(self, before: str | None, article: str) -> int:
        """The setup for a lot of `article` on a loom that holds `before`."""
        if before == article:
            return from_hours(self.new_lot)
        return from_hours(self.by_article.get(before or "", {}).get(article, self.new_article))

    def listed(self) -> list[str]:
        return list(dict.fromkeys(name for before, row in self.by_article.items() for name in (before, *row)))


class WeavingPlant(Plant):
    kind: Literal["weaving"]
    objective: Literal["total_time"] | None = None
    setup_hours: SetupHours = SetupHours()
    tardiness_penalty: NonNegative = Field(1, description="The cost, in hours, of one piece being one hour late.")
    pausable: bool = Field(True, description="Work stops when a loom closes and goes on when it opens.")


class WeavingProblem(WeavingPlant, Problem):
    machines: Sequence[Loom] = []
    articles: Sequence[Article] = []
    crews: Sequence[ChangeoverCrew] = []
    jobs: Sequence[WeavingJob] = []

    def may_pause(self, job: Job) -> bool:
        assert isinstance(job, WeavingJob)
        return self.pausable if job.pausable is None else job.pausable

    def faults(self) -> Iterator[Fault]:
        looms, articles = {loom.id: loom for loom in self.machines}, {article.id: article for article in self.articles}
        yield from _setup_faults(self.setup_hours, articles)
        yield from _width_faults(self.articles, looms)
        for index in self.open_jobs():
            job = self.jobs[index]
            if not looms:
                yield Fault(("jobs", index), f"job {job.id} needs a loom, but the plant has none; add one to machines")
            elif job.pin and (misfit := articles[job.article].misfit(looms[job.pin.machine])):
                detail = f"job {job.id} is pinned to {job.pin.machine}, but {misfit}; pin it to another loom"
                yield Fault(("jobs", index, "pin", "machine"), detail)
        yield from self._size_faults(articles)

    def _size_faults(self, articles: dict[str, Article]) -> Iterator[Fault]:
        """Blames the largest orders, until the others are within the limits."""
        jobs = {index: self.jobs[index] for index in self.open_jobs()}
        pieces = {index: float(job.pieces) for index, job in jobs.items()}
        lots = {index: job.pieces / articles[job.article].max_lot for index, job in jobs.items()}
        for noun, counts, most in (("pieces", pieces, MAX_PIECES), ("lots", lots, MAX_LOTS)):
            total = sum(counts[index] for index in jobs)
            for largest in sorted(jobs, key=counts.__getitem__, reverse=True):
                if total <= most:
                    break
                fact = f"the open jobs come to {total:,.0f} {noun}, more than the limit of {most:,}"
                way_out = f"check the largest, job {jobs.pop(largest).id}, or put some on hold"
                yield Fault(("jobs", largest, "pieces"), f"{fact}; {way_out}", is_of_size=True)
                total -= counts[largest]


def _setup_faults(setups: SetupHours, articles: dict[str, Article]) -> Iterator[Fault]:
    table = ("setup_hours", "by_article")
    if (count := len(setups.listed())) > MAX_LISTED_ARTICLES:
        fact = f"setup_hours.by_article names {count:,} articles, more than the limit of {MAX_LISTED_ARTICLES:,}"
        yield Fault(table, f"{fact}; list only the changes that differ from new_article")
    for before, row in setups.by_article.items():
        for path in ((before,), *((before, after) for after in row)):
            if path[-1] not in articles:
                fact = f"setup_hours.by_article names article {path[-1]}, which the plant does not have"
                yield Fault((*table, *path), f"{fact}; add it to articles, or correct the name")


def _width_faults(articles: Sequence[Article], looms: dict[str, Loom]) -> Iterator[Fault]:
    by_width = sorted(looms.values(), key=lambda loom: -loom.width_cm)
    for index, article in enumerate(articles):
        allowed = [looms[name] for name in article.machines if name in looms] if article.machines else by_width[:1]
        widest = max(allowed, key=lambda loom: loom.width_cm, default=None)
        if widest and widest.width_cm < article.width_cm:
            which = "the widest loom" + " that it lists" * bool(article.machines)
            fact = f"article {article.id} is {article.width_cm:.12g} cm wide; {which}, {widest.id}, takes"
            way_out = "correct the width, or add a wider loom"
            yield Fault(("articles", index, "width_cm"), f"{fact} {widest.width_cm:.12g} cm; {way_out}")
