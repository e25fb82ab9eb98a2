"""The public Algorithm: the harness's, with our problems known by name."""

from dataclasses import dataclass

from ..harness.problems import problem
from ..harness.problems.problem import Problem

# Importing the problems themselves would make `import armabench` slow.
PROBLEM_NAMES = ("predictor", "yule_walker", "solve", "loglikelihood", "forecast")


@dataclass(frozen=True)
class Algorithm(problem.Algorithm):
    """A function that answers `problem`, at a cost that grows as `claim`: a power of n, or text such as "n^2 d^3".

    `problem` is a Problem, or the name of a built-in one, whose function takes what the library's of that name does:
    for the predictor, (model, n). `prepare` takes the same arguments, and its result replaces the first; a first call
    times both, and a repeat call `function` alone. `skip` returns the reason why the algorithm does not apply, or None.
    It takes the model of a built-in problem, and the inputs of any other. `memory_claim` is an upper bound on a call's
    peak memory, written as `claim` is, or as "O(1)".

    `setup` is for an object that is built once and queried often. It takes the function's arguments, and runs once for
    each size in a process, outside every time, count and peak. Every call at that size gets the object that it returns
    as its first argument. References and checks still get the inputs.
    """

    problem: str | Problem = "predictor"

    def __post_init__(self) -> None:
        super().__post_init__()
        is_source = isinstance(self.problem, str) and ":" in self.problem
        if not (isinstance(self.problem, Problem) or is_source or self.problem in PROBLEM_NAMES):
            raise ValueError(f"unknown problem {self.problem!r}; give a Problem, or one of {', '.join(PROBLEM_NAMES)}")
