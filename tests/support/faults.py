"""For tests that break a service in mid-solve."""

from plantsched.app.store import solves
from tests.support.processes import eventually
from tests.support.solves import metric, start_endless

HASTY = {"lease_seconds": 3, "sweep_seconds": 0.1, "workers": 1}


def logged(service, solve, message):
    return [entry for entry in service.log_records() if (entry.get("solve_id"), entry["message"]) == (solve, message)]


def holder(service, solve, start=1):
    """The process that made this start of a solve. It is looked for among the service's own."""
    pid = eventually(lambda: logged(service, solve, "solve started")[start - 1 :], "the solve to start")[0]["pid"]
    parents = [process for process in (service.api, *service.workers) if process.running()]
    return next(child for parent in parents for child in parent.children() if child.pid == pid)


class Interrupted:
    """A solve that runs until it is interrupted, however slow the machine. Its next attempt has no budget left."""

    def __init__(self, service):
        self._service, self._client = service, service.client
        self._endings = metric(self._client, "plantsched_solves_ended_total")
        self.id = start_endless(self._client)
        first = self._client.status(self.id)["progress"]["best"]
        state = self._client.await_solve(self.id, lambda state: state["progress"]["evaluations"] > 50_000)
        self.best = min(first, state["progress"]["best"])
        with service.database() as database, database.write() as connection:
            solves.change(connection, self.id, options=state["options"] | {"max_evaluations": 1})

    def assert_resumed_and_ended_once(self):
        state = self._client.await_end(self.id)
        assert state["status"] == "succeeded", state
        assert logged(self._service, self.id, "solve started")[-1]["resumed"]
        assert self._client.schedule(self.id)["objective"]["value"] <= self.best
        assert metric(self._client, "plantsched_solves_ended_total") == self._endings + 1
        return state
