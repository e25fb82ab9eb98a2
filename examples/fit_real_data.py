"""Fit two of statsmodels' data sets by least squares and by its maximum likelihood, and print a Markdown table.

It needs statsmodels: pip install '.[rivals]'
"""

import time
import warnings

import numpy as np
import statsmodels.api as sm

import armabench as ab


def row(data, estimator, fit, x):
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        model, converged = fit()
        seconds.append(time.perf_counter() - start)
    ar, ma, sigma = (" ".join(f"{value:.3f}" for value in part.flat) for part in (model.ar, model.ma, model.sigma))
    likelihood = ab.loglikelihood(model, x)
    print(
        f"| {data} | {estimator} | {ar} | {ma} | {sigma} | {likelihood:.2f} | {converged} | {1e3 * min(seconds):.0f} |"
    )


def both(name, series, p, q, n):
    x = (series - series.mean()).to_numpy()

    def least_squares():
        fit = ab.fit_least_squares(x, p, q, n)
        return fit.model, fit.converged

    def maximum_likelihood():
        model = sm.tsa.SARIMAX(x, order=(p, 0, q)) if x.ndim == 1 else sm.tsa.VARMAX(x, order=(p, q), trend="n")
        fit = model.fit(disp=False, maxiter=500, cov_type="none")
        return ab.VARMA.from_statsmodels(fit), fit.mle_retvals["converged"]

    row(name, f"least squares, n = {n}", least_squares, x)
    with warnings.catch_warnings(record=True):
        row(name, "statsmodels", maximum_likelihood, x)


print("| data | estimator | AR | MA | sigma | log-likelihood | converged | ms |\n" + "|---" * 8 + "|")
both("sunspots, ARMA(2,1)", sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"], 2, 1, 10)
levels = sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons"]]
both("macrodata, VARMA(1,1)", 100 * np.log(levels).diff().dropna(), 1, 1, 8)
