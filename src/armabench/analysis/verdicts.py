"""Judge a claim, by one rule for every algorithm (docs/benchmarks.md)."""

from collections.abc import Sequence

from .exponents import FEWEST_POINTS, LEAST_SPAN, OVERHEAD_FACTOR, SETTLED, Exponent, top_slope

BAND = 0.5  # an exponent within this of the claim is nearer to it than to a neighbouring power


def judge(fit: Exponent | None, claim: float, xs: Sequence[float], costs: Sequence[float]) -> tuple[str, str]:
    """The verdict and its reason."""
    if fit is None:
        return "inconclusive", f"fewer than {FEWEST_POINTS} points"
    if fit.span < LEAST_SPAN:
        return "inconclusive", f"the cost grows less than {LEAST_SPAN} times over the fitted range"
    if claim - BAND < fit.low and fit.high < claim + BAND:
        if fit.first > xs[1] and costs[-1] / fit.span < OVERHEAD_FACTOR * min(costs):
            return "inconclusive", "even the largest sizes are too near the fixed overhead"
        if top_slope(xs, costs) > claim + BAND:
            return "inconclusive", "the slope is still rising, and has left the band at the largest sizes"
        return "confirmed", f"the interval lies within {BAND} of the claim"
    # Overhead flattens a curve, so a slope that is too low must have settled on a lower power.
    if fit.low > claim + BAND or (fit.high < claim - BAND and top_slope(xs, costs) < claim - 1 + SETTLED):
        return "refuted", f"the interval lies more than {BAND} from the claim"
    if fit.high < claim - BAND:
        return "inconclusive", "the slope is below the claim, but may still be rising"
    return "inconclusive", f"the interval is not wholly within {BAND} of the claim"
