"""What a family of curves is told of a request."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ...harness.workloads.named_algorithm import NamedAlgorithm
from ...harness.workloads.request import Request
from ...harness.workloads.workload import Workload
from ...models.files import load_model, load_models
from ...models.varma import VARMA


@dataclass(frozen=True)
class Scope:
    full: bool  # whether the profile is `full`
    metric: str
    plugins: tuple[NamedAlgorithm, ...] = ()  # the algorithms that were named or installed, for our problems
    grid: tuple[tuple[int, ...], ...] = ()  # shapes, as `models.setting_text` takes them
    models: Mapping[str, VARMA] = field(default_factory=dict)

    @classmethod
    def of(cls, request: Request) -> "Scope":
        if request.profile == "targets":  # which takes lists of models too
            models = {name: model for source in request.models.values() for name, model in load_models(source).items()}
        else:
            models = {name: load_model(source) for name, source in request.models.items()}
        plugins = tuple(each for each in request.plugins.values() if not each.outline)
        return cls(request.profile == "full", request.metric, plugins, tuple(request.grid), models)


Family = Callable[[Scope], Iterable[Workload]]
