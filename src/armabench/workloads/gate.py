"""The family that `compare` measures. It needs the same work done twice, not the asymptotic regime, so it is short."""

from collections.abc import Callable, Iterator

from ..problems.problem import Job
from ..records.curves import Curve
from .contenders import CORE, built_in
from .models import identified_model, synthetic_model
from .workload import Limits, Scope, Workload, ladder


def gate(scope: Scope) -> Iterator[Workload]:
    def workload(
        name: str, setting: str, values: tuple[int, ...], make_job: Callable[..., Job], is_guest: bool = False
    ) -> Workload:
        budget = 0.05 if scope.metric == "time" else 1.5e8
        limits = Limits(budget, rounds=1, is_guest=is_guest, is_profiled=True)
        return Workload(Curve("gate", name, setting, scope.metric, values), make_job, limits)

    linear = (2**8, 2**12, 2**14, 2**16)
    ladders = [
        *((method, "d=1 K=1 m=1", (*linear, 2**18, 2**20)) for method in CORE[:2]),
        *((method, "d=3 K=2 m=2", linear) for method in CORE[:2]),
        ("durbin_levinson", "d=1 K=1 m=1", (64, *ladder(512, 4096))),
        ("durbin_levinson", "d=3 K=2 m=2", ladder(32, 512)),
        ("dense", "d=2 K=2 m=1", ladder(16, 256)),
        ("banded", "d=2 K=2 m=1", ladder(256, 4096)),
        ("fft_cg", "d=2 K=2 m=1", ladder(128, 1024)),
        ("superfast", "d=1 K=1 m=1", ladder(512, 4096)),
        ("schur", "d=1 K=1 m=1", ladder(32, 256)),
    ]
    for method, setting, values in ladders:
        yield workload(method, setting, values, built_in(method).on(synthetic_model))
    yield workload("solve", "d=3", ladder(1024, 16384), built_in("solve", "solve").on(identified_model))
    for guest in scope.guests:
        for setting in ("d=1 K=1 m=1", "d=2 K=2 m=1"):
            yield workload(guest.name, setting, ladder(16, 2**16), guest.on(synthetic_model), is_guest=True)
