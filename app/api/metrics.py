"""Prometheus text. Every figure comes from the store, so any API process gives the same answer."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from plantsched.app.api.context import Parts
from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import solves, totals

_ENDINGS = ("succeeded", "infeasible", "failed", "cancelled")
Totals = dict[tuple[str, str], dict[str, float]]


class _Figures(Collector):
    def __init__(self, service: Parts) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        with self._service.database.snapshot() as connection:
            queued, running = solves.count(connection, "queued"), solves.count(connection, "running")
            longest_wait, counted = solves.longest_wait_seconds(connection), totals.read(connection)
        yield GaugeMetricFamily("plantsched_solves_queued", "Solves that wait for a worker.", queued)
        yield GaugeMetricFamily("plantsched_solves_running", "Solves that a worker has.", running)
        yield GaugeMetricFamily("plantsched_oldest_queued_seconds", "Age of the oldest queued solve.", longest_wait)
        yield GaugeMetricFamily("plantsched_worker_slots", "Solves that can run at once.", self._service.queue.slots())
        yield _counter(counted, "ended", "plantsched_solves_ended", "Solves that have ended.", "status", _ENDINGS)
        outcomes = ("delivered", "failed")
        yield _counter(counted, "callbacks", "plantsched_callbacks", "Tries at a callback.", "outcome", outcomes)
        lost = CounterMetricFamily("plantsched_leases_lost", "Times a worker died or went silent.", labels=["kind"])
        for kind in SHOPS:
            lost.add_metric([kind], counted["lost_leases", kind].get("", 0))
        yield lost
        yield _histogram(counted, "waiting", "From submission until a worker first took the solve.")
        yield _histogram(counted, "solving", "From then until the solve ended.")


def _counter(counted: Totals, total: str, name: str, meaning: str, label: str, values: tuple[str, ...]) -> Metric:
    family = CounterMetricFamily(name, meaning, labels=["kind", label])
    for kind in SHOPS:
        for value in values:
            family.add_metric([kind, value], counted[total, kind].get(value, 0))
    return family


def _histogram(counted: Totals, total: str, meaning: str) -> Metric:
    family = HistogramMetricFamily(f"plantsched_{total}_seconds", meaning, labels=["kind"])
    bounds = [floatToGoString(bound) for bound in totals.BUCKET_SECONDS]  # type: ignore[no-untyped-call]
    for kind in SHOPS:
        found = counted[total, kind]
        counts = accumulate(found.get(str(bound), 0) for bound in totals.BUCKET_SECONDS)
        family.add_metric([kind], list(zip(bounds, counts, strict=True)), found.get(totals.SUM, 0))
    return family


def render(service: Parts) -> bytes:
    return generate_latest(_Figures(service))
