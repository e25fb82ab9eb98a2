"""Solves and likelihoods, against their peers."""

from collections.abc import Iterator

from ..._checks import NotApplicable
from ...workloads.inference import JOBS
from .ratios import Target, fastest, require_right


def targets() -> Iterator[Target]:
    for ours, rival, name, d, n, bound in (
        ("solve", "banded_solve", "banded Cholesky", 1, 10**5, 3),
        ("solve", "banded_solve", "banded Cholesky", 3, 10**5, 3),
        ("loglikelihood", "statsmodels_loglike", "arma_loglike", 1, 10**4, 1),
        ("loglikelihood", "statsmodels_loglike", "VARMAX.loglike", 3, 10**4, 20),
    ):
        try:
            jobs = JOBS[ours](d, n), JOBS[rival](d, n)
        except NotApplicable:
            speedup = None
        else:
            for job, method in zip(jobs, (ours, rival), strict=True):
                require_right(job.error(job.call()), method)
            seconds = fastest(jobs[0].call, jobs[1].call)
            speedup = seconds[1] / seconds[0]
        yield Target(f"{ours} against {name}, d = {d}, n = {n:,}", speedup, bound, False, "x faster")
