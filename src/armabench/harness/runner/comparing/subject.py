"""What a comparison of revisions is asked to cover."""

import functools
from dataclasses import dataclass, field
from pathlib import Path

from ...workloads.outline import Outline
from ...workloads.request import Request
from ...workloads.sources import Source
from ...workloads.suite import Suite
from ..planning.algorithms import chosen_methods, name_sources


@dataclass(frozen=True)
class Subject:
    """What is compared."""

    suite: Suite
    root: Path  # of the repository
    methods: list[str]
    sources: list[Source]  # as given to --algorithm
    scope: Request = field(default_factory=Request)  # holds --grid, --model, --sizes and --select
    build: str = ""  # the command that builds a checkout, in pip's place
    problem: str | Source | None = None  # of the sources; by default, the one that each declares
    # By plug-in, the latest outline of its problem, for a side that cannot load its own.
    outlines: dict[str, Outline] = field(default_factory=dict)

    def _is_gated_anyway(self, source: Source) -> bool:
        return not self.problem and str(source) in self.suite.sources and source.name in self.suite.methods

    @functools.cached_property
    def _naming(self) -> tuple[dict[str, Source], dict[str, list[str]]]:
        sources = list(dict.fromkeys(each for each in self.sources if not self._is_gated_anyway(each)))
        names, aliases = name_sources(sources, self.suite, self.problem)
        return dict(zip(names, sources, strict=True)), aliases

    def named_sources(self) -> dict[str, Source]:
        """The algorithms that are measured as plug-ins, by name."""
        return self._naming[0]

    def aliases(self) -> dict[str, list[str]]:
        return self._naming[1]

    def wanted(self) -> list[str]:
        """Every method that was asked for, by the name of its curves."""
        built_in = [each.name for each in self.sources if self._is_gated_anyway(each)]
        return chosen_methods(self.methods, [*built_in, *self.named_sources()], self.aliases())
