"""What a curve is, what measuring it gives, and how both appear to asv."""

import ast
import hashlib
import re
from dataclasses import dataclass, field
from typing import Any

# A family of curves and what varies along it.
AXES = {
    **dict.fromkeys(("scaling", "decayed", "real", "threads", "inference", "gate"), "n"),
    **{"by_d": "d", "by_K": "K", "by_m": "m", "setup": "season"},
    **{"ma_circle": "distance", "ar_circle": "distance", "root_gap": "gap"},
}
# The quantity that each metric plots and judges.
QUANTITY = {"time": "seconds", "instructions": "instructions", "error": "error", "speedup": "speedup"}
# An answer is wrong if its relative error is above this. Dropping Theorem 6's correction term gives about 1e-4.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Curve:
    """One method on one setting, over the values of its family's axis."""

    family: str
    method: str
    setting: str  # such as "d=2 K=2 m=1"
    metric: str
    values: tuple[float, ...]
    claim: float | None = None
    budget: float = field(default=float("inf"), compare=False)  # the ladder ends before a point would cost more
    largest: float = field(default=float("inf"), compare=False)  # or pass this value
    rounds: int = field(default=3, compare=False)
    source: str | None = field(default=None, compare=False)  # of a plug-in
    reserve: float = field(default=0.0, compare=False)  # replaces both limits while the exponent is unclear

    @property
    def axis(self) -> str:
        return AXES.get(self.family, "x")

    @property
    def params(self) -> dict[str, Any]:
        pairs = (item.split("=", 1) for item in self.setting.split())
        return {key: int(value) if value.isdigit() else value for key, value in pairs}

    @property
    def label(self) -> str:
        return f"{self.family}/{self.method}/{self.setting}"

    @property
    def name(self) -> str:
        """The asv class name. A method's name may hold any text."""
        method = re.sub(r"\W", "_", self.method, flags=re.ASCII)[:40]
        if method != self.method:
            method += "_" + hashlib.sha256(self.method.encode()).hexdigest()[:6]
        setting = self.setting.replace("=", "").replace(" ", "_")
        return f"{self.family}_{method}_{setting}" + "_counted" * (self.metric == "instructions")

    def asv_params(self) -> tuple[list[str], list[list[Any]]]:
        """Names and values. Result files keep only the values, so these say all there is to know about the curve."""
        fixed = {key: getattr(self, key) for key in ("family", "method", "setting", "metric", "claim")}
        return [*fixed, self.axis], [*([value] for value in fixed.values()), list(self.values)]

    @classmethod
    def from_asv_params(cls, params: list[list[str]]) -> "Curve":
        (family,), (method,), (setting,), (metric,), (claim,), values = (map(ast.literal_eval, p) for p in params)
        return cls(family, method, setting, metric, tuple(values), claim)


@dataclass
class Outcome:
    """A measured curve. Each point has "x" and its quantities; "seconds" is a list of samples of "number" calls."""

    status: str = "ok"  # or "skipped", "wrong" or "failed"
    reason: str = ""  # for "ok", why the curve ends early, if it does
    points: list[dict[str, Any]] = field(default_factory=list)

    def series(self, quantity: str) -> tuple[list[float], list[float]]:
        """x and the quantity. Noise only ever adds time, so the fastest sample stands for its point."""
        points = [point for point in self.points if quantity in point]
        values = [point[quantity] for point in points]
        return [point["x"] for point in points], [min(v) if isinstance(v, list) else v for v in values]
