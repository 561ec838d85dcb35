"""The contenders' runs. Each is logged as it ends, so that a benchmark of an hour can be stopped and go on."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from benchmarks.compare import contenders
from benchmarks.compare.scores import Outcome
from benchmarks.compare.sets import Document
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem


class Log:
    def __init__(self, file: Path, seed: int, threads: int) -> None:
        self._file, self._seed, self._threads = file, seed, threads
        self._known = dict(map(json.loads, file.read_text().splitlines())) if file.exists() else {}

    def tries(self, name: str, problem: Document, seconds: float) -> list[Outcome]:
        """A contender's outcome with each of its settings, up to the first with a proof."""
        outcomes, digest = list[Outcome](), hashlib.sha256(json.dumps(problem).encode()).hexdigest()[:12]
        for threads in contenders.settings(name, self._threads):
            key = f"{problem['kind']} {digest}: {name}, {seconds:g} s, seed {self._seed}, {threads} threads"
            if key not in self._known:
                warm_up(problem["kind"])
                # Each run reads the problem anew, so that none gains from what another has worked out.
                outcome = contenders.run(name, read_problem(problem), seconds, self._seed, threads)
                self._known[key] = outcome and asdict(outcome)
                with self._file.open("a") as file:
                    print(json.dumps([key, self._known[key]]), file=file)
            if (logged := self._known[key]) is None:
                break
            history = [(took, list(map(tuple, points))) for took, points in logged["history"]]
            outcomes.append(Outcome(history, logged["proved"]))
            if logged["proved"]:
                break
        return outcomes
