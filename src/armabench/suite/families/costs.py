"""What each main method claims to cost in n, d, K and m. M = K m, and a model has r = d M states."""

from dataclasses import dataclass

Term = tuple[float, float, float]  # powers of n, d and M


@dataclass(frozen=True)
class OperationCount:
    """The operations of a repeat call on a real model. The first term leads, with `flops` as its factor."""

    flops: float
    terms: tuple[Term, ...]

    def power(self, axis: str) -> float:
        return self.terms[0][{"n": 0, "d": 1, "K": 2, "m": 2}[axis]]


# Both closed forms write n d^2 entries, step through about sqrt(n) blocks, and solve one system of r states.
_CLOSED = ((1, 2, 0), (0.5, 3, 2), (0.5, 1, 1), (0, 3, 3), (0, 2, 2), (0, 0, 0))
COSTS = {
    "closed_form": OperationCount(4, ((1, 2, 1), (0.5, 0, 2), *_CLOSED)),
    "state_space": OperationCount(4, ((1, 3, 1), *_CLOSED)),
    # Each of n steps multiplies n blocks, factors a d x d matrix and copies a few.
    "durbin_levinson": OperationCount(3, ((2, 3, 0), (1, 3, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0))),
    # Factor the nd x nd matrix, solve for d columns, and fill it.
    "dense": OperationCount(1 / 3, ((3, 3, 0), (2, 3, 0), (2, 2, 0), (1, 2, 0), (1, 1, 0), (0, 0, 0))),
}


def predicted_flops(method: str, d: int, K: int, m: int, n: int) -> float:
    """The leading term. The scalar Levinson recursion has no backward predictor to update."""
    count = COSTS[method]
    flops = 2 if (method, d) == ("durbin_levinson", 1) else count.flops
    return flops * n ** count.power("n") * d ** count.power("d") * (K * m) ** count.power("K")
