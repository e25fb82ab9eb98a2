"""The solvers that work from autocovariances, against their peers."""

from collections.abc import Iterator

from scipy import linalg

from ..._checks import NotApplicable
from ...algorithms.interface import yule_walker
from ...models.synthetic import synthetic
from ...workloads.contenders import built_in
from ...workloads.predictors import live_radius, predictor_job
from .ratios import Target, against_scipy, checked_call, fastest, require_right


def targets() -> Iterator[Target]:
    ratio = against_scipy("durbin_levinson", 4096)
    yield Target("durbin_levinson against solve_toeplitz, n = 4,096", ratio, 8, False, "x faster")
    model, speedup = synthetic(3, 2, radius=live_radius(256), real=True), None
    try:
        job = predictor_job(built_in("nitime"), lambda: model, 256)
        require_right(job.error(job.answer()), "nitime")
        ours, rival = fastest(checked_call("durbin_levinson", model, 256), job.answer)
        speedup = rival / ours
    except NotApplicable:
        pass
    yield Target("durbin_levinson against nitime, d = 3, n = 256", speedup, 100, False, "x faster")
    model = synthetic(1, 2, radius=live_radius(2048), real=True)
    gamma = model.autocovariance(2048).ravel()
    checked_call("dense", model, 2048)
    ours, rival = fastest(
        lambda: yule_walker(gamma, "dense"),
        lambda: linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(gamma[:-1])), gamma[1:]),
    )
    yield Target("dense, nd = 2,048", ours / rival, 1.25, True, "x SciPy's Cholesky")
