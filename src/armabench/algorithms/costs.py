"""The predicted time of a first call by each route, from one table of costs. Only their ratios matter.

Each prediction is a sum of costs times counts, with common counts factored out. `scripts/fit_costs.py` reads the
counts off these very functions, so a cost must never be multiplied by another, nor a bare number be added to one.
"""

from dataclasses import dataclass

from .schur import block_work


@dataclass(frozen=True, slots=True)
class Costs:
    """Fitted on one x86-64 core. A name ends in its unit. There are r real states and w real series."""

    # The predictor by state_space
    state_space_call_us: float = 91.0
    state_space_output_us: float = 0.00016  # one entry of the answer, for each state
    doubling_product_us: float = 0.00029  # squaring the transition, for each of r^3
    doubling_entry_us: float = 0.063  # and for each of r^2

    # By schur, for one real series
    wide_multiply_add_us: float = 0.00071  # in the recursion, for several series too
    scalar_schur_call_us: float = 22.0
    division_step_us: float = 0.0065  # one coefficient, by dividing by the MA polynomial
    division_term_us: float = 0.0098  # and for each term of that polynomial

    # The autocovariances of several series
    equation_lags_call_us: float = 1300.0  # from their sparse equations
    moving_average_lags_call_us: float = 69.0  # with no AR part, and so no equations
    direct_lags_product_us: float = 0.08  # either way, for each of r w^2
    state_lags_call_us: float = 120.0  # from the states

    # By schur, for several series
    block_schur_step_us: float = 0.12  # for each of n
    block_schur_solve_us: float = 0.03  # for each of n w^3

    # By durbin_levinson
    levinson_call_us: float = 54.0
    levinson_step_us: float = 0.56  # for each of n
    levinson_update_us: float = 0.00019  # for each of n^2
    levinson_product_us: float = 0.00016  # for each of n^2 w^3

    # A solve with T_n by the banded factor
    banded_call_ns: float = 4.4e5
    banded_ar_start_ns: float = 3.3  # for each of r^2, if there is an AR part
    banded_row_ns: float = 73.0  # one row of one vector
    banded_entry_ns: float = 0.09  # and for each state

    # By Levinson's recursion and FFTs, for one real series
    inverse_call_ns: float = 2.3e5
    inverse_update_ns: float = 0.15  # for each of n^2
    inverse_row_ns: float = 120.0  # one row of one right-hand side

    # By the closed form, with a set-up in float64 or in wide arithmetic
    filter_multiply_add_ns: float = 0.28
    float_doubling_product_ns: float = 1.3  # squaring the transition, for each of r^3
    wide_doubling_product_ns: float = 2.8  # the same
    wide_set_up_call_ns: float = 9.2e5


COSTS = Costs()

# These belong to the counts, and are not fitted.
_SET_UP_DOUBLINGS = 4  # that state_space's set-up is worth, besides one for each bit of n
_LAGS_DOUBLINGS = 6  # that autocovariances from the states are worth
_BLOCK_DENSITY = 1.7  # of several series' doublings over one's, whose products skip the zeros of a companion matrix
_BLOCK_MULTIPLY_ADD = 1.5  # a multiply-add of several series, in those of one


def state_space_us(costs: Costs, n: int, d: int, width: int, states: int) -> float:
    density = 1.0 if width == 1 else _BLOCK_DENSITY
    doublings = density * _doubling_us(costs, states) * (_SET_UP_DOUBLINGS + n.bit_length())
    output = costs.state_space_output_us * n * d * d * (states + 1)
    return costs.state_space_call_us + doublings + output


def scalar_schur_us(costs: Costs, n: int, p: int, states: int, ma_terms: int) -> float:
    """The coefficients come from a division or from the quadratic step, whichever is cheaper."""
    start = costs.wide_multiply_add_us * p * p
    recursion_step = costs.wide_multiply_add_us * (2 * states)
    division_step = costs.division_step_us + costs.division_term_us * ma_terms
    quadratic_step = costs.wide_multiply_add_us * n
    coefficient = division_step if division_step < quadratic_step else quadratic_step
    return costs.scalar_schur_call_us + start + n * (recursion_step + coefficient)


def block_schur_us(costs: Costs, n: int, p: int, width: int, states: int, is_direct: bool) -> float:
    """`is_direct` says that the autocovariances need no states. If they do, their error takes a second pass."""
    lags = _lags_us(costs, p, width, states, is_direct) * (1 if is_direct else 2)
    step = costs.block_schur_step_us + costs.block_schur_solve_us * width**3
    products = _BLOCK_MULTIPLY_ADD * costs.wide_multiply_add_us * block_work(width, states // width, n)
    return lags + n * step + products


def levinson_us(costs: Costs, n: int, p: int, width: int, states: int, is_direct: bool) -> float:
    lags = _lags_us(costs, p, width, states, is_direct)
    update = costs.levinson_update_us + costs.levinson_product_us * width**3
    step = costs.levinson_step_us + n * update
    return costs.levinson_call_us + lags + n * step


def solves_ns(costs: Costs, n: int, p: int, width: int, states: int, sides: int, steps: int) -> tuple[float, ...]:
    """By the banded factor, the float64 set-up, the wide one and Levinson's. The filter takes `steps` at once."""
    ar_start = costs.banded_ar_start_ns * states * states if p else 0.0
    row = costs.banded_row_ns + costs.banded_entry_ns * states
    vectors = width + sides + 1  # the generator, the right-hand sides and a probe of the error
    by_banded = costs.banded_call_ns + ar_start + n * width * row * vectors

    doublings, products = n.bit_length(), states**3
    filtering = costs.filter_multiply_add_ns * sides * n * (steps * width + states) ** 2 / steps
    by_float = costs.float_doubling_product_ns * doublings * products + filtering
    by_wide = costs.wide_set_up_call_ns + costs.wide_doubling_product_ns * doublings * products + filtering
    by_levinson = costs.inverse_call_ns + ar_start + n * (costs.inverse_update_ns * n + costs.inverse_row_ns * sides)
    return by_banded, by_float, by_wide, by_levinson


def _doubling_us(costs: Costs, states: int) -> float:
    entry = costs.doubling_entry_us + costs.doubling_product_us * states
    return states * states * entry


def _lags_us(costs: Costs, p: int, width: int, states: int, is_direct: bool) -> float:
    if not is_direct:
        return costs.state_lags_call_us + _LAGS_DOUBLINGS * _doubling_us(costs, states)
    call = costs.equation_lags_call_us if p else costs.moving_average_lags_call_us
    return call + costs.direct_lags_product_us * states * width**2
