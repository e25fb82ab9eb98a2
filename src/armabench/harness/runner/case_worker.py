"""Put questions about hard cases to an algorithm in a worker, and outlive its crashes and hangs."""

import functools
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..meters.trials import Listing, Question, Trial, answer_questions
from ..records.causes import Cause, FaultyProblem, Stop
from ..worker.supervisor import Worker
from ..workloads.named_algorithm import NamedAlgorithm
from ..workloads.workload import OWN_TIMEOUT


@dataclass(frozen=True)
class Interpreter:
    """A Python in which workers start, with the variables and the working folder that they get."""

    python: str = sys.executable
    variables: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None


class CaseWorker:
    """After a failure that ends its process, or `close`, the next question starts a new one.

    `timeout` is for each call, and `advice` follows the reason of a time-out. Only in our own Python does it echo.
    """

    def __init__(
        self, named: NamedAlgorithm, timeout: float, interpreter: Interpreter | None = None, advice: str = ""
    ) -> None:
        self._named, self._timeout, self._interpreter, self._advice = named, timeout, interpreter, advice
        self._worker: Worker | None = None

    def start(self) -> str:
        """Load the algorithm, and return the name of its problem. Raises Stop."""
        place = self._interpreter or Interpreter()
        task = functools.partial(answer_questions, self._named, place.folder)
        self._worker = Worker(task, variables=place.variables, echo=not self._interpreter, python=place.python)
        self._step(None, OWN_TIMEOUT)
        return self._step(None, self._timeout)

    def listing(self) -> Listing:
        """Raises Stop if the algorithm or its problem cannot be loaded."""
        return self._step(None, OWN_TIMEOUT)

    def __call__(self, question: Question) -> Trial:
        """Raises FaultyProblem if the problem's own code fails."""
        try:
            return self._step(question, OWN_TIMEOUT if question.method else self._timeout)
        except Stop as stop:
            if stop.cause is Cause.FAULTY_PROBLEM:
                raise FaultyProblem(stop.reason) from None
            return Trial.unanswered(question, stop)

    def close(self) -> None:
        if self._worker:
            self._worker.close()
            self._worker = None

    def _step(self, message: Question | None, seconds: float) -> Any:
        if self._worker is None:
            self.start()
        assert self._worker
        try:
            return self._worker.step(message, seconds)
        except Stop as stop:
            self.close()
            raise Stop(stop.cause, stop.reason + self._advice) if stop.cause is Cause.TIMED_OUT else stop from None
