"""What the asv benchmarks in `benchmarks/` call. They also run against older releases, so these names must stay."""

from typing import Any

from ..harness.meters import measuring
from ..harness.meters.gauges import best_gauge
from ..harness.runner import asv_driver
from ..harness.workloads.workload import Workload
from .arma_suite import SUITE

MEMORY_VERSION = best_gauge().meter.value  # of the benchmarks of memory, since different gauges' figures are not alike
VERSIONS, FIRST_CALL_VERSIONS = measuring.VERSIONS, measuring.FIRST_CALL_VERSIONS


def load_suite() -> list[Workload]:
    return asv_driver.load_workloads(SUITE)


def timeout_of(workload: Workload) -> float:
    """The seconds after which asv gives up. A worker's own limit comes long before."""
    return 24 * 3600


def track(workload: Workload, quantity: str, x: float) -> Any:
    return asv_driver.track(SUITE, workload, quantity, x)
