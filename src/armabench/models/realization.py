"""The state-space form of a model: s' = A s + K X and Z = X - C s, with Cov Z = Sigma."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Array, TooLarge, require_memory
from ..kernels import sequences, state_space, wide
from .caching import cached
from .stein import stein, triangularize

MAX_STATE_SIZE = 2048
KEEPS_PLAN_ABOVE = 64


def check_state_size(size: int) -> None:
    if size > MAX_STATE_SIZE:
        raise TooLarge(
            f"the model has {size:,} real states (d times its order, twice that if complex), past the limit of "
            f"{MAX_STATE_SIZE:,} for its state-space form; for a long season, use a VARMA and method='auto'"
        )


def real_form(matrix: Array) -> Array:
    """Replace each complex entry by [[re, im], [-im, re]]. Products carry over, and adjoints become transposes."""
    if matrix.dtype.kind != "c":
        return matrix
    real = np.empty((*matrix.shape[:-2], 2 * matrix.shape[-2], 2 * matrix.shape[-1]))
    real[..., ::2, ::2] = real[..., 1::2, 1::2] = matrix.real
    real[..., ::2, 1::2], real[..., 1::2, ::2] = matrix.imag, -matrix.imag
    return real


def power_of_two(values: Array) -> Array:
    """Nearby powers of two; scaling by them is exact."""
    return np.ldexp(1.0, np.frexp(values * 0.75)[1])


@dataclass(frozen=True)
class Realization:
    """Wide, real matrices for the series divided by `scales`. A complex model is held in its real form."""

    transition: Array  # A
    gain: Array  # K
    observation: Array  # C
    noise: Array  # Sigma
    scales: Array
    is_complex: bool

    @cached
    def size(self) -> int:
        return self.transition.shape[1]

    @property
    def parts(self) -> int:
        return 2 if self.is_complex else 1

    @property
    def matrices(self) -> tuple[Array, Array, Array, Array]:
        return self.transition, self.gain, self.observation, self.noise

    def rounded(self, matrix: Array) -> Array:
        """A wide matrix of this realization as a float64 or complex128 one."""
        return np.ascontiguousarray(matrix[0, ::2]).view(np.complex128) if self.is_complex else matrix[0]

    @cached
    def column_scales(self) -> Array:
        """`scales` for the columns of a real view, where a complex entry takes two."""
        return self.scales.repeat(2) if self.is_complex else self.scales

    @cached
    def dynamics(self) -> Array:
        """F = A + K C, which moves the state when Z drives it."""
        return wide.plus_product(self.transition, self.gain, self.observation, 1.0)

    @cached
    def precision(self) -> Array:
        """Sigma^-1."""
        return wide.solve(self.noise, wide.identity(self.noise.shape[1]))[0]

    @cached
    def _set_up(self) -> tuple[Array, Array, Array, bool]:
        require_memory(160 * self.size**2, f"the set-up of a model with {self.size} states", "use method='auto'")
        return sequences.set_up(*self.matrices)

    @cached
    def weighted_observation(self) -> Array:
        """C* Sigma^-1."""
        return self._set_up[0]

    @property
    def first_gramian(self) -> Array:
        """C* Sigma^-1 C."""
        return self._set_up[1][0, 1]

    @cached
    def state_covariance(self) -> Array:
        """P = F P F* + K Sigma K*."""
        if self._set_up[3]:
            return self._set_up[2]
        shock = wide.product(wide.product(self.gain, self.noise), wide.transpose(self.gain))
        covariance = stein(wide.transpose(self.dynamics), shock)
        if not np.isfinite(covariance).all():
            raise ValueError("the model's variance is infinite or overflows: it is not stationary to working precision")
        return covariance

    @cached
    def has_sound_covariance(self) -> bool:
        """Whether P has 17 digits. It can lose them to a repeated AR root near the circle that an MA root cancels."""
        if self._set_up[3]:
            return True
        try:
            change = (self.nudged().state_covariance - self.state_covariance).sum(axis=0)
        except ValueError:
            return False
        return bool(np.abs(change).max() <= 1e-17 * np.abs(self.state_covariance).max())

    @cached
    def variances(self) -> Array:
        """The diagonal of gamma(0), rounded."""
        cross = wide.product(self.state_covariance, wide.transpose(self.observation))
        return wide.plus_product(self.noise, self.observation, cross, 1.0)[0].diagonal()

    @cached
    def triangular(self) -> "Realization":
        """The same model in A's Schur basis, where the powers of a repeated root no longer cancel."""
        basis, inverse, transition = triangularize(self.transition)
        gain, observation = wide.product(inverse, self.gain), wide.product(self.observation, basis)
        return replace(self, transition=transition, gain=gain, observation=observation)

    def nudged(self, seed: int = 0) -> "Realization":
        """The same to 31 digits. Every later rounding error differs, so comparing results shows their size."""
        transition = self.transition.copy()
        noise = np.random.default_rng(seed).uniform(-1, 1, transition.shape[1:])
        transition[1] += 1e-31 * np.abs(transition[0]).max() * noise
        return replace(self, transition=transition)

    def ladder(self, n: int) -> Array:
        """(A^(2^k), Q_(2^k)) for every 2^k <= n."""
        levels = n.bit_length()
        reach, ladder = self.__dict__.get("_ladder", (0, None))
        if reach < levels:
            require_memory(32 * levels * self.size**2, f"the set-up of a model with {self.size} states")
            ladder = state_space.extend_ladder(self._set_up[1] if ladder is None else ladder, levels)
            self.__dict__["_ladder"] = levels, ladder  # one store, so other threads see both or neither
        return ladder

    def table(self, level: int) -> state_space.Table:
        """The packed tables for a block of 2^level coefficients, with columns in the series' own units."""
        tables = self.__dict__.setdefault("_tables", {})
        if level not in tables:
            ladder = self.ladder(1 << level)
            tables[level] = state_space.tabulate(ladder, self.gain, self.weighted_observation, self.scales, level)
        return tables[level]

    def halvings(self, level: int, depth: int) -> state_space.Halvings:
        """The packed steps from 2^depth such blocks down to one."""
        halvings = self.__dict__.setdefault("_halvings", {})
        if (level, depth) not in halvings:
            ladder = self.ladder(1 << (level + depth))
            halvings[level, depth] = state_space.tabulate_halvings(ladder, self.table(level), level, depth)
        return halvings[level, depth]

    def plan(self, n: int, level: int) -> state_space.Plan:
        """The solve for this n, whose cost is cubic in the size. A large model keeps its last one."""
        key, plan = self.__dict__.get("_plan", (None, None))
        if key != (n, level):
            ladder = self.ladder(n)
            plan = state_space.plan(ladder, self.observation, self.state_covariance, self.noise, self.scales, n, level)
            if self.size > KEEPS_PLAN_ABOVE:
                self.__dict__["_plan"] = (n, level), plan
        return plan

    def autocovariance(self, n: int, parts: int) -> Array:
        """gamma(k) = C F^(k-1) (F P C* + K Sigma) for k >= 1, as Model._scaled_autocovariance returns it."""
        cross = wide.product(self.state_covariance, wide.transpose(self.observation))
        d, width = len(self.scales), self.noise.shape[2]
        out = np.empty((n + 1, parts, d, width))
        out[0] = wide.plus_product(self.noise, self.observation, cross, 1.0)[:parts, :: self.parts]
        right = wide.plus_product(wide.product(self.dynamics, cross), self.gain, self.noise, 1.0)
        left = np.ascontiguousarray(self.observation[:, :: self.parts])
        sequences.impulse_response(left, self.dynamics, right, out.reshape(n + 1, -1, width)[1:])
        return np.ascontiguousarray(out.swapaxes(0, 1))
