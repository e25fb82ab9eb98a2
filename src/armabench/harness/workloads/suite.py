"""A suite is everything built in that the harness measures: problems, algorithms and families of curves."""

from collections.abc import Sequence

from ..records.runs import StoredModel
from .catalogue import Catalogue
from .named_algorithm import NamedAlgorithm
from .request import Request
from .workload import Workload


class Suite(Catalogue):
    """The plain suite is empty. The commands hand the harness a subclass, which tells it all that is built in."""

    profiles: tuple[str, ...] = ("quick", "full", "gate")

    def workloads(self, request: Request, plugins: Sequence[NamedAlgorithm]) -> list[Workload]:
        """The curves of its own methods that a request calls for, and those of these plug-ins on its problems."""
        return []

    def with_hard_cases(self, method: str) -> NamedAlgorithm | None:
        """A built-in method on the first of its problems that has hard cases, if any has."""
        for name, problem in self.problems.items():
            if problem.cases and method in problem.extras.algorithms:
                return NamedAlgorithm(self, method, problem=name)
        return None

    def stored_models(self, request: Request) -> dict[str, StoredModel]:
        """The numbers in the request's model files, for the result file to keep."""
        return {}

    def uncompiled(self, workloads: Sequence[Workload]) -> set[str]:
        """The names of the groups of kernels that these curves need, and that are not in the cache yet."""
        return set()

    def compile(self, workloads: Sequence[Workload]) -> None:
        """Put those kernels in the cache."""

    def compile_for_check(self, problem: str) -> None:
        """Put in the cache the kernels that `check` needs for one of its problems."""
