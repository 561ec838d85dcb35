"""Workers die, stall and are told to stop."""

import signal

import psutil

from plantsched.app.store import solves
from plantsched.workers.broker import TASK, create_celery
from tests.support.faults import Interrupted, holder, logged
from tests.support.processes import eventually
from tests.support.service import Service, ok, refused
from tests.support.solves import ENDLESS, busy_week, example, metric, quick_solve, start_endless

DATED_WEEK = busy_week() | {"jobs": [job | {"due": "2020-01-06"} for job in busy_week()["jobs"]]}


def stall(service, process, solve):
    """Freeze a worker between two of its transactions."""
    with service.database() as database, database.write() as connection:
        solves.find(connection, solve, lock=True)
        process.suspend()
        eventually(lambda: process.status() == psutil.STATUS_STOPPED, "the worker to freeze")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_solve_whose_process_is_killed_resumes_from_its_best_schedule(fragile):
    solve = Interrupted(fragile)
    holder(fragile, solve.id).kill()

    assert solve.assert_resumed_and_ended_once()["attempts"] >= 2


def test_a_solve_is_cancelled_even_if_its_worker_is_frozen_and_the_worker_then_writes_nothing(fragile):
    client = fragile.client
    solve = start_endless(client)
    stall(fragile, frozen := holder(fragile, solve), solve)

    cancelled, schedule = ok(client.post(f"/v1/solves/{solve}/cancel")), client.schedule(solve)
    frozen.resume()
    eventually(lambda: logged(fragile, solve, "the lease is lost, so this attempt is dropped"), "the worker to wake")

    assert cancelled["status"] == "cancelled"
    assert (client.status(solve), client.schedule(solve)) == (cancelled, schedule)


def test_a_solve_that_kills_every_worker_fails_with_a_reason_and_others_go_on(fragile):
    client = fragile.client
    poison = client.submit(problem=busy_week(), options=ENDLESS)
    for start in (1, 2, 3):
        holder(fragile, poison, start).kill()
    other = client.submit(**quick_solve())
    state = client.await_end(poison)

    assert (state["status"], state["attempts"], state["error"]["code"]) == ("failed", 3, "worker_lost")
    assert client.await_end(other)["status"] == "succeeded"
    assert metric(client, "plantsched_solves_ended_total", status="failed") == 1


def test_plants_take_turns_and_so_do_inline_problems(fragile):
    client, options = fragile.client, {"method": "edd"}
    busy, quiet = client.store_plant(DATED_WEEK), client.store_plant(example())
    running = client.submit(plant=busy, options=ENDLESS)
    client.await_solve(running, lambda state: state["status"] == "running")
    waiting = {client.submit(plant=busy, options=options): "busy" for _ in range(4)}
    waiting |= {client.submit(plant=quiet, options=options): "quiet" for _ in range(2)}
    waiting[client.submit(**quick_solve())] = "inline"
    ok(client.post(f"/v1/solves/{running}/cancel"))
    started = sorted(waiting, key=lambda solve: client.await_end(solve)["started_at"])

    assert [waiting[solve] for solve in started] == ["quiet", "inline", "busy", "quiet", "busy", "busy", "busy"]


def test_a_message_that_arrives_again_changes_nothing(fragile_production):
    client, settings = fragile_production.client, fragile_production.read_settings()
    solve = client.submit(**quick_solve())
    with create_celery(settings) as celery:
        celery.send_task(TASK, args=[solve])
        ended = client.await_end(solve)
        celery.send_task(TASK, args=[solve])
    client.solve(**quick_solve())  # by now the one worker has been through all the messages

    assert client.status(solve) == ended
    assert len(logged(fragile_production, solve, "solve ended")) == 1


def test_a_stalled_worker_that_wakes_after_losing_its_lease_writes_nothing(fragile_production):
    service, client = fragile_production, fragile_production.client
    solve = Interrupted(service)
    stall(service, stalled := holder(service, solve.id), solve.id)
    relief = service.start_worker()
    ended, schedule = solve.assert_resumed_and_ended_once(), client.schedule(solve.id)

    stalled.resume()
    eventually(lambda: logged(service, solve.id, "the lease is lost, so this attempt is dropped"), "the worker to wake")

    assert (client.status(solve.id), client.schedule(solve.id)) == (ended, schedule)
    relief.signal(signal.SIGTERM)
    assert relief.wait() == 0
    service.workers.remove(relief)


def test_sigterm_makes_a_celery_worker_save_and_hand_back(fragile_production):
    service, client = fragile_production, fragile_production.client
    solve = Interrupted(service)
    service.workers[-1].signal(signal.SIGTERM)
    assert service.workers[-1].wait() == 0

    state = client.status(solve.id)
    assert (state["status"], state["attempts"], state["has_schedule"]) == ("queued", 0, True)
    assert "no worker" in refused(client.get("/ready"), 503, "not_ready")["detail"]
    service.start_worker()
    solve.assert_resumed_and_ended_once()


def test_a_celery_worker_killed_with_its_children_loses_nothing(fragile_production):
    solve = Interrupted(fragile_production)
    fragile_production.workers[-1].kill()
    fragile_production.start_worker()

    solve.assert_resumed_and_ended_once()


def test_sigterm_makes_the_embedded_service_save_and_hand_back(fragile_embedded):
    solve = Interrupted(fragile_embedded)
    fragile_embedded.api.signal(signal.SIGTERM)
    assert fragile_embedded.api.wait() == 0

    with fragile_embedded.database() as database, database.read() as connection:
        handed_back = solves.find(connection, solve.id)
    assert (handed_back.status, handed_back.attempts) == ("queued", 0)
    fragile_embedded.start()
    solve.assert_resumed_and_ended_once()


def test_the_embedded_service_killed_with_its_workers_resumes_after_a_restart(fragile_embedded):
    solve = Interrupted(fragile_embedded)
    fragile_embedded.api.kill()
    fragile_embedded.start()

    solve.assert_resumed_and_ended_once()


def test_an_embedded_worker_hands_back_and_exits_when_its_parent_is_killed(fragile_embedded):
    solve = Interrupted(fragile_embedded)
    orphan = holder(fragile_embedded, solve.id)
    fragile_embedded.api.signal(signal.SIGKILL)
    eventually(lambda: is_gone(orphan), "the worker to exit")

    assert logged(fragile_embedded, solve.id, "solve handed back")
    fragile_embedded.start()
    solve.assert_resumed_and_ended_once()


def test_serve_takes_its_number_of_workers_as_a_flag(tmp_path):
    with Service(tmp_path, workers=3) as service:
        service.api = service.spawn("serve", "--workers", "1")
        service.await_route("/ready")
        assert ok(service.client.get("/ready"))["workers"] == 1
