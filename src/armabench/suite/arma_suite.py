"""The suite as the harness sees it. Its parts need Numba, so each is imported only when a command has a use for it."""

from collections.abc import Sequence

from ..harness.records.runs import Snapshot, StoredModel
from ..harness.report.presentation import Presentation
from ..harness.workloads.named_algorithm import BuiltIn
from ..harness.workloads.request import Request
from ..harness.workloads.workload import Workload
from .names import ArmaNames

_OWN_FIGURES = ("rivals", "accuracy", "models", "extras", "inference", "asymptotics")


class ArmaSuite(ArmaNames):
    def built_in(self, problem: str) -> BuiltIn:
        from .catalogue import PROBLEMS

        return PROBLEMS[problem]

    def workloads(self, request: Request) -> list[Workload]:
        from .profiles import profile_workloads

        return profile_workloads(request)

    def stored_models(self, request: Request) -> dict[str, StoredModel]:
        if not request.models:
            return {}
        from .families.scope import Scope
        from .settings import describe_model

        return {name: describe_model(model) for name, model in Scope.of(request).models.items()}

    def uncompiled(self, workloads: Sequence[Workload]) -> set[str]:
        if not (groups := _groups_of(workloads)):
            return set()
        from .compiling import uncompiled

        return set(uncompiled(groups))

    def compile(self, workloads: Sequence[Workload]) -> None:
        if groups := _groups_of(workloads):
            from .compiling import compile_kernels

            is_counted = any(workload.curve.metric == "instructions" for workload in workloads)
            compile_kernels(groups, "instructions" if is_counted else "time")

    def compile_for_check(self, problem: str) -> None:
        from .compiling import compile_kernels
        from .warming import GROUPS

        compile_kernels(group for group in GROUPS if group in (*self.built_in(problem).shown_beside, "varma"))

    def warm_up(self, workloads: Sequence[Workload]) -> None:
        # Counting has processes of its own.
        if groups := _groups_of([each for each in workloads if each.curve.metric != "instructions"]):
            from .warming import warm_up_server

            warm_up_server(groups)


def presentation_for(snapshot: Snapshot) -> Presentation:
    """A report on users' problems alone has nothing of ours in it."""
    if snapshot.outcomes and all(curve.problem for curve in snapshot.outcomes):
        return Presentation(_OWN_FIGURES)
    from .report.presentation import ArmaPresentation

    return ArmaPresentation(_OWN_FIGURES)


def _groups_of(workloads: Sequence[Workload]) -> list[str]:
    if all(workload.curve.problem for workload in workloads):
        return []
    from .warming import groups_of

    return groups_of(workloads)


SUITE = ArmaSuite()
