"""Monday morning on Postgres, Redis and Celery, all started here on loopback. Exits 1 if a solve is lost or doubled.

python -m benchmarks.service_load
"""

import asyncio
import statistics
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

from tests.support.processes import eventually
from tests.support.servers import Postgres, Redis
from tests.support.service import Client, Service, ok
from tests.support.solves import busy_week, metric, start_endless

SOLVES, CLIENTS, SOLVE_SECONDS = 200, 20, 0.2
RATE, POLLING_SECONDS, POLLERS, HELD = 300, 10, 30, 200


def many_solves(service: Service, key: str, admin: Client) -> bool:
    """Two workers share the solves, and one of them is killed in the middle of one."""
    victim, survivor = service.workers
    [child] = survivor.children()
    megabytes: list[float] = []

    def submit_and_wait(number: int) -> list[dict[str, object]]:
        options = {"time_limit_seconds": SOLVE_SECONDS, "threads": 1}
        with Client(service.url, key) as client:
            states = []
            for seed in range(number, SOLVES, CLIENTS):
                states.append(client.await_end(client.submit(problem=busy_week(35, seed=seed), options=options)))
                megabytes.append(child.memory_info().rss / 1e6)
            return states

    def victim_has_just_started() -> bool:
        return len(megabytes) >= SOLVES // 4 and "solve started" in victim.output().splitlines()[-1]

    began = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(submit_and_wait, number) for number in range(CLIENTS)]
        eventually(victim_has_just_started)
        victim.kill()
        states = [state for client in clients for state in client.result()]
    seconds = time.perf_counter() - began

    succeeded = sum(state["status"] == "succeeded" and bool(state["has_schedule"]) for state in states)
    endings = Counter(entry["solve_id"] for entry in service.log_records() if entry["message"] == "solve ended")
    doubled, counted = sum(times > 1 for times in endings.values()), metric(admin, "plantsched_solves_ended_total")
    resumed = sum(state["attempts"] != 1 for state in states)
    print(f"{SOLVES} solves of {SOLVE_SECONDS} s from {CLIENTS} clients, one of two workers killed: {seconds:.0f} s")
    print(f"  succeeded {succeeded}, taken over {resumed}, finished twice {doubled}, endings counted {counted:.0f}")
    marks = ", ".join(f"{megabytes[count - 1]:.0f} MB after {count}" for count in range(20, SOLVES + 1, 60))
    print(f"  the surviving worker's resident memory: {marks}")
    return succeeded == counted == SOLVES and not doubled


def behind_a_flood(admin: Client) -> None:
    """One plant queues many solves, and then another plant asks for one."""
    week = busy_week() | {"jobs": [job | {"due": "2020-01-06"} for job in busy_week()["jobs"]]}
    busy, quiet, options = admin.store_plant(week), admin.store_plant(week), {"time_limit_seconds": 2, "threads": 1}
    flood = [admin.submit(plant=busy, options=options) for _ in range(SOLVES)]
    state, queued = admin.solve(plant=quiet, options=options), metric(admin, "plantsched_solves_queued")
    waited = datetime.fromisoformat(state["started_at"]) - datetime.fromisoformat(state["created_at"])
    print(f"behind {SOLVES} solves of 2 s from another plant, of which {queued:.0f} are still queued at its end,")
    print(f"  a solve waits {waited.total_seconds():.2f} s for a worker")
    for solve in reversed(flood):
        ok(admin.post(f"/v1/solves/{solve}/cancel"))


class Poller:
    """Bare HTTP on one connection, so that making the load takes little from the cores that serve it."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, key: str) -> None:
        self.reader, self.writer, self.key = reader, writer, key

    async def get(self, path: str) -> bytes:
        self.writer.write(
            f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {self.key}\r\n\r\n".encode()
        )
        head = await self.reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        return await self.reader.readexactly(int(head.partition(b"content-length:")[2].split()[0]))


async def polling(service: Service, key: str, admin: Client, solve: str) -> None:
    connections = [await asyncio.open_connection("127.0.0.1", service.port) for _ in range(POLLERS + HELD)]
    pollers = [Poller(*connection, key) for connection in connections]
    held = [asyncio.create_task(poller.get(f"/v1/solves/{solve}?wait=120")) for poller in pollers[POLLERS:]]
    await asyncio.sleep(1)
    began, delays = time.perf_counter(), []

    async def poll(number: int) -> None:
        """A delay counts from when the request was due, so a slow answer cannot hide the ones behind it."""
        for turn in range(number, RATE * POLLING_SECONDS, POLLERS):
            due = began + turn / RATE
            await asyncio.sleep(due - time.perf_counter())
            await pollers[number].get(f"/v1/solves/{solve}")
            delays.append(1000 * (time.perf_counter() - due))

    await asyncio.gather(*map(poll, range(POLLERS)))
    rate, cuts = len(delays) / (time.perf_counter() - began), statistics.quantiles(delays, n=100)
    print(
        f"{rate:.0f} status requests a second for {POLLING_SECONDS} s, beside a one-thread solve and {HELD} held calls"
    )
    print(f"  median {cuts[49]:.1f} ms, p95 {cuts[94]:.1f} ms, p99 {cuts[98]:.1f} ms")

    waiting, began = sum(not call.done() for call in held), time.perf_counter()
    await asyncio.to_thread(lambda: ok(admin.post(f"/v1/solves/{solve}/cancel")))
    told = sum(b'"cancelled"' in answer for answer in await asyncio.gather(*held))
    print(
        f"  {waiting} calls were still held; {told} had their answer {time.perf_counter() - began:.2f} s after a cancel"
    )


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder, Postgres(durable=True) as postgres, Redis() as redis:
        settings = {"database_url": postgres.new_database(), "broker_url": redis.url, "workers": 1, "preload": True}
        with Service(Path(folder), **settings) as service:
            service.run("warm", "extrusion").check_returncode()
            key = service.run("keys", "create", "benchmark").stdout.strip()
            service.start_worker()
            with Client(service.start().url, key) as admin:
                eventually(lambda: metric(admin, "plantsched_worker_slots") == 2)
                sound = many_solves(service, key, admin)
                behind_a_flood(admin)
                asyncio.run(polling(service, key, admin, start_endless(admin)))
                return sound


if __name__ == "__main__":
    raise SystemExit(not main())
