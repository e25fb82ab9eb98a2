"""`check` passes plain float64 code for each problem, and finds the faults that such code has."""

import functools

import numpy as np
import pytest
from helpers import plugin, write
from scipy import linalg

import armabench as ab
from armabench.harness.records.causes import TOLERANCE
from armabench.suite.algorithm import PROBLEM_NAMES
from armabench.suite.arma_suite import SUITE
from armabench.suite.catalogue import jobs_on
from armabench.suite.families.models import fixed_model, synthetic_model
from armabench.testing import assert_correct


def adjoint(matrices):
    return matrices.conj().swapaxes(-1, -2)


def toeplitz(gamma, mirror=adjoint):
    n, d, _ = gamma.shape
    lags = np.concatenate([gamma, mirror(gamma[:0:-1])])
    return lags[np.arange(n)[:, None] - np.arange(n)].transpose(0, 2, 1, 3).reshape(n * d, n * d)


def dense_solve(model, b, mirror=adjoint):
    return np.linalg.solve(toeplitz(model.autocovariance(len(b) - 1), mirror), b.ravel()).reshape(b.shape)


def whittle(gamma, mirror=adjoint):
    forward = backward = gamma[:0]
    v = u = gamma[0]
    for k in range(1, len(gamma)):
        delta = gamma[k] - (forward @ gamma[k - 1 : 0 : -1]).sum(axis=0)
        f, g = delta @ np.linalg.inv(u), mirror(delta) @ np.linalg.inv(v)
        forward, backward = (
            np.concatenate([forward - f @ backward[::-1], [f]]),
            np.concatenate([backward - g @ forward[::-1], [g]]),
        )
        v, u = v - f @ mirror(delta), u - g @ delta
    return forward


def kalman(model, x, settled=0.0, from_rest=False):
    """From the model's coefficients alone. Returns each value's log-density, and the forecasts to come."""
    d, ar, ma = model.d, model.ar, model.ma
    size = max(len(ar), len(ma) + 1) * d
    step, shock = np.eye(size, k=d, dtype=x.dtype), np.eye(size, d, dtype=x.dtype)
    step[: len(ar) * d, :d], shock[d : d + len(ma) * d] = ar.reshape(-1, d), ma.reshape(-1, d)
    noise = shock @ model.sigma @ adjoint(shock)
    equations = np.eye(size**2) - np.kron(step, step.conj())
    spread = noise if from_rest else np.linalg.solve(equations, noise.ravel()).reshape(size, size)
    state, densities, is_settled = np.zeros(size, x.dtype), [], False
    for value in x:
        error, variance = value - state[:d], spread[:d, :d]
        gain = spread[:, :d] @ np.linalg.inv(variance)
        deviance = np.linalg.slogdet(variance)[1] + np.vdot(error, np.linalg.solve(variance, error)).real
        densities.append(
            -deviance - d * np.log(np.pi) if x.dtype == complex else -(deviance + d * np.log(2 * np.pi)) / 2
        )
        state = step @ (state + gain @ error)
        if not is_settled:
            later = step @ (spread - gain @ spread[:d]) @ adjoint(step) + noise
            is_settled, spread = (
                np.abs(later - spread).max() < settled * np.abs(spread).max(),
                (later + adjoint(later)) / 2,
            )
    return np.array(densities), lambda steps: np.array(
        [(np.linalg.matrix_power(step, h) @ state)[:d] for h in range(steps)]
    )


def cholesky_likelihood(model, x):
    factor = linalg.cholesky(toeplitz(model.autocovariance(len(x) - 1)), lower=True)
    deviance = (
        2 * np.log(factor.diagonal().real).sum()
        + np.linalg.norm(linalg.solve_triangular(factor, x.ravel(), lower=True)) ** 2
    )
    return -deviance - x.size * np.log(np.pi) if x.dtype == complex else -(deviance + x.size * np.log(2 * np.pi)) / 2


def test_an_algorithm_and_the_suite_know_the_same_problems():
    assert tuple(SUITE.signatures) == PROBLEM_NAMES


@pytest.mark.parametrize(
    ("problem", "function"),
    [
        *((problem, f"armabench:{problem}") for problem in PROBLEM_NAMES[1:]),
        ("yule_walker", whittle),
        ("solve", dense_solve),
        ("loglikelihood", cholesky_likelihood),
        ("loglikelihood", lambda model, x: kalman(model, x)[0].sum()),
        ("forecast", lambda model, x, steps: kalman(model, x)[1](steps).squeeze()),
    ],
)
def test_right_code_passes(problem, function):
    assert_correct(function, problem=problem)


def real_only(function):
    return ab.Algorithm(function, skip=lambda model: model.dtype == complex and "complex")


FAULTS = {
    "lost conjugate": ("yule_walker", lambda gamma: whittle(gamma, np.transpose), "complex MA(1)"),
    "lost transpose": ("yule_walker", lambda gamma: whittle(gamma, np.conj), "d=2"),
    "leading 1": ("yule_walker", lambda gamma: np.append(1, -whittle(gamma)), "leading 1"),
    "symmetric blocks": ("solve", real_only(lambda model, b: dense_solve(model, b, np.conj)), "d=2 VAR(1), n = 2"),
    "symmetric, not Hermitian": (
        "solve",
        lambda model, b: dense_solve(model, b, lambda x: x.swapaxes(1, 2)),
        "complex AR(1)",
    ),
    "backward in time": ("solve", lambda model, b: dense_solve(model, b[::-1])[::-1], "complex AR(1)"),
    "conditional": ("loglikelihood", lambda model, x: kalman(model, x)[0][len(model.ar) :].sum(), "AR(1), n = 1"),
    "from rest": ("loglikelihood", lambda model, x: kalman(model, x, from_rest=True)[0].sum(), "AR(1), n = 1"),
    "no constant": (
        "loglikelihood",
        lambda m, x: cholesky_likelihood(m, x) + x.size * np.log(2 * np.pi) / 2,
        "lacks the constant",
    ),
    "negated": ("loglikelihood", lambda model, x: -cholesky_likelihood(model, x), "opposite sign"),
    "deviance": ("loglikelihood", lambda model, x: -2 * cholesky_likelihood(model, x), "deviance"),
    "mean": ("loglikelihood", lambda model, x: cholesky_likelihood(model, x) / len(x), "divided by n"),
    "nearly settled": ("loglikelihood", lambda model, x: kalman(model, x, settled=1e-8)[0].sum(), "allows 1e-09"),
    "truncated past": ("forecast", lambda model, x, steps: ab.forecast(model, x[-100:], steps).mean, "n = 101"),
    "errors set to zero": (
        "forecast",
        lambda model, x, steps: kalman(model, x, from_rest=True)[1](steps),
        "MA(1), n = 1",
    ),
    "one step late": ("forecast", lambda model, x, steps: ab.forecast(model, x, steps + 1).mean[1:], "AR(1), n = 1"),
    "covariance": (
        "forecast",
        lambda m, x, steps: ab.Forecast(ab.forecast(m, x, steps).mean, np.zeros((steps, m.d, m.d))),
        "covariance[0",
    ),
    "a solver": ("loglikelihood", dense_solve, "give --problem solve"),
    "a likelihood": ("predictor", cholesky_likelihood, "give --problem loglikelihood"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found_and_the_printed_code_repeats_it(name):
    problem, algorithm, expected = FAULTS[name]
    with pytest.raises(AssertionError, match=r"^Failed") as found:
        assert_correct(algorithm, problem=problem)
    report, code = str(found.value).split("\n\nTo repeat it:\n\n")
    assert expected in report
    with pytest.raises(AssertionError):
        exec(code, {"algorithm": algorithm})
    exec(code, {"algorithm": getattr(ab, problem)})


def test_prepare_takes_the_arguments_and_each_call_may_overwrite_its_own(tmp_path):
    text = """import armabench as ab
def spoil(answer, b):
    b[:] = 0
    return answer
f = ab.Algorithm(spoil, prepare=ab.solve, problem="solve")"""
    source = f"{write(tmp_path, {'mine.py': text}) / 'mine.py'}:f"
    job = plugin(source).job(50, make_model=functools.partial(fixed_model, ab.VARMA([0.5], [0.3])))
    assert all(job.error(job.answer()) < 1e-12 for _ in range(2))
    with pytest.raises(ValueError, match="declares the problem solve"):
        assert_correct(source, problem="forecast")


@pytest.mark.parametrize("problem", PROBLEM_NAMES[2:])
@pytest.mark.parametrize("n", [2, 13, 900])
@pytest.mark.parametrize(
    "model",
    [
        ab.VARMA(),
        ab.VARMA([0.3j, 0.2], [1.5 + 1j]),
        ab.load_model("airline"),
        ab.load_model("tsay"),
        ab.VARMA.seasonal(100, [0.5], [], [0.3]),
    ],
    ids=repr,
)
def test_the_checks_of_scaling_curves_serve_any_model(problem, n, model):
    job = plugin(f"armabench:{problem}", problem).job(n, make_model=functools.partial(fixed_model, model))
    answer = getattr(job.answer(), "mean", None) if problem == "forecast" else np.asarray(job.answer())
    assert job.error(answer) < TOLERANCE / 100 < TOLERANCE < job.error(1.001 * answer + 0.001)


def test_an_answer_that_is_right_for_rounded_coefficients_is_right(tmp_path):
    text = "import armabench as ab\ndef f(m, n): return ab.predictor(ab.VARMA(m.ar, m.ma, m.sigma), n).coefficients"
    jobs = jobs_on(plugin(f"{write(tmp_path, {'mine.py': text}) / 'mine.py'}:f"), synthetic_model)
    job = jobs(2**15, d=1, K=1, m=3)
    answer, exact = job.answer(), ab.predictor(synthetic_model(2**15, 1, 1, 3), 2**15).coefficients
    assert np.abs(answer - exact).max() > TOLERANCE * np.abs(exact).max()
    assert job.error(answer) < TOLERANCE and job.error(exact) < TOLERANCE < job.error(1.001 * answer)
    with pytest.raises(ab.NotApplicable, match="cannot hold"):
        jobs(2**18, d=1, K=1, m=4).answer()


@pytest.mark.parametrize("real", [False, True])
def test_a_pole_models_coefficients_describe_its_process(real):
    model = ab.synthetic(2, K=3, m=(2, 2, 1), m0=2, radius=0.7, real=real)
    twin = ab.VARMA(model.ar, model.ma, model.sigma)
    assert (twin.dtype, model.ar.shape, model.ma.shape) == (model.dtype, (7, 2, 2), (5, 2, 2))
    assert twin.autocovariance(20) == pytest.approx(model.autocovariance(20), abs=1e-12)
    assert not model.ar.flags.writeable
