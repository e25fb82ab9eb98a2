"""What the asv benchmarks in `benchmarks/` call. They also run against older releases, so these names must stay."""

from typing import Any

from ..algorithms.interface import set_num_threads
from ..harness.meters.gauges import best_gauge
from ..harness.runner import asv_driver
from ..harness.workloads.workload import Workload
from .arma_suite import SUITE
from .warming import groups_of, warm_up

MEMORY_VERSION = best_gauge().meter.value  # of the benchmarks of memory, since different gauges' figures are not alike


def load_suite() -> list[Workload]:
    """This run's curves. Kernels are loaded now, so that asv's fork server does it once for all of them."""
    workloads = asv_driver.load_workloads(SUITE)
    groups = groups_of(each for each in workloads if each.curve.metric != "instructions")  # counting has its own
    set_num_threads(2)
    try:
        if groups:
            warm_up(groups)
    except Exception as error:  # a broken method fails in its own curves
        print(f"warm-up failed: {error!r}")
    set_num_threads(1)
    return workloads


def timeout_of(workload: Workload) -> float:
    """The seconds after which asv gives up. A worker's own limit comes long before."""
    return 24 * 3600


def track(workload: Workload, quantity: str, x: float) -> Any:
    return asv_driver.track(SUITE, workload, quantity, x)
