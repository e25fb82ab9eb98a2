"""A catalogue holds the problems and the algorithms that commands know by name."""

from collections.abc import Mapping
from typing import Any

from ..problems.faults import running
from ..problems.problem import Problem, Signature
from ..records.causes import FaultyProblem, Stop
from .plugins import load
from .sources import Source


class Catalogue:
    """The plain catalogue is empty, and a suite subclasses it. It has no state, so that it can be sent to a worker."""

    problems: Mapping[str, Problem] = {}
    default_problem = ""  # for an algorithm that names none
    sources: tuple[str, ...] = ()  # the built-in algorithms that --algorithm takes
    methods: tuple[str, ...] = ()  # those that --methods takes, whose names a plug-in does not get
    gate_methods: tuple[str, ...] = ()  # further ones that only the gate has

    @property
    def open_problems(self) -> dict[str, Signature]:
        """The signatures of the problems that take plug-ins, by name."""
        signatures = {name: problem.extras.signature for name, problem in self.problems.items()}
        return {name: signature for name, signature in signatures.items() if signature}

    def parse_problem(self, given: Any) -> str | Source | Problem:
        """Read what --problem takes: one of these names, or a source. A Problem stands for itself."""
        if isinstance(given, Problem) or (isinstance(given, str) and given in self.open_problems):
            return given
        if isinstance(given, str) and ":" in given:
            return Source.parse(given)
        raise ValueError(f"unknown problem {given!r}; give {self.problem_choices}")

    @property
    def problem_choices(self) -> str:
        forms = [f"{name}({', '.join(each.parameters)})" for name, each in self.open_problems.items()]
        return ", or one of these: ".join(filter(None, ("your own Problem as FILE.py:NAME", "; ".join(forms))))

    def find_problem(self, problem: str | Source | Problem) -> Problem:
        """Load it, if it is a source. Whatever goes wrong then is the problem's fault."""
        if not isinstance(problem, Source):
            return self.problems[problem] if isinstance(problem, str) else problem
        try:
            with running("module"):
                found = load(problem)
        except Stop as stop:
            raise FaultyProblem(f"the problem cannot be found: {stop}") from None
        if not isinstance(found, Problem):
            raise FaultyProblem(f"the problem {problem.name} must be a Problem, not {type(found).__name__}")
        return found
