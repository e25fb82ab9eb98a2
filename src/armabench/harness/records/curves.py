"""What a curve is, what measuring it gives, and how both appear to asv."""

import ast
import contextlib
import enum
import functools
import hashlib
import itertools
import json
import math
import re
import urllib.parse
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

import msgspec

from .causes import TOLERANCE, Cause, Stop
from .growth_claims import Claim

_KEPT = "+,()[]{}*:'"  # as they are, beside letters and digits; other characters are written as in a URL
CASES = "cases"  # the family and the metric of a hard case, whose name stands in its `problem`
SWEEP = "by_"  # a family called by_X varies X, and any other varies n
# Result files do not store a curve's axis, so these four older names of families belong to the format.
_NAMED_AXES = {"setup": "season", "ma_circle": "distance", "ar_circle": "distance", "root_gap": "gap"}
# The quantity that each metric plots and judges.
QUANTITY = {"time": "seconds", "instructions": "instructions", "error": "error", "speedup": "speedup"}
_literal = functools.lru_cache(4096)(ast.literal_eval)  # result files repeat a few hundred values


def setting_text(setting: Mapping[str, int | float | str]) -> str:
    """The text of a user's setting, such as "k=4 kind=sorted". It holds no slash, and no space inside a value."""
    return " ".join(f"{key}={urllib.parse.quote(str(value), safe=_KEPT)}" for key, value in setting.items())


def setting_value(text: str) -> int | float | str:
    """One value of such a text, as a number if it is one."""
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            if str(number := kind(text)) == text and math.isfinite(number):
                return number
    return urllib.parse.unquote(text)


class Meter(enum.StrEnum):
    RESIDENT = "resident"  # the pages of a first call, through any allocator
    SAMPLED = "sampled"  # the same, with samples of helper processes that the call started
    PYTHON = "python"  # what tracemalloc sees of a first call
    EARLIER = ""  # what tracemalloc sees of a repeat call, as result files up to format 3 have it

    @property
    def sees_native(self) -> bool:
        return self in (Meter.RESIDENT, Meter.SAMPLED)

    @property
    def caveat(self) -> str:
        """The words that go beside each of its figures."""
        return "" if self.sees_native else "Python's allocations only"

    def is_like(self, other: "Meter") -> bool:
        return self is other or (self.sees_native and other.sees_native)


def in_bytes(size: float) -> str:
    """Write an amount of memory to three digits, in the largest unit that it fills."""
    for power, unit in ((30, "GiB"), (20, "MiB"), (10, "KiB")):
        if size >= 1 << power:
            value = size / (1 << power)
            return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
    return f"{size:,.0f} bytes"


@dataclass(frozen=True)
class Curve:
    """A curve is one method at one setting, measured at each value of its family's axis."""

    family: str
    method: str
    setting: str  # such as "d=2 K=2 m=1"
    metric: str
    values: tuple[int | float, ...]
    claim: int | float | str | None = None  # of the growth along its axis; 0 if the cost does not depend on it
    problem: str = ""  # the name of a user's problem; empty for one of the suite's

    @property
    def growth(self) -> Claim | None:
        return None if self.claim is None else Claim.read(self.claim)

    @property
    def is_sweep(self) -> bool:
        """Whether it follows the cost along another letter of a claim, at a fixed n."""
        return self.family.startswith(SWEEP)

    @property
    def axis(self) -> str:
        return self.family.removeprefix(SWEEP) if self.is_sweep else _NAMED_AXES.get(self.family, "n")

    @property
    def params(self) -> dict[str, Any]:
        pairs = (item.split("=", 1) for item in self.setting.split())
        if self.problem:
            return {key: setting_value(text) for key, text in pairs}
        return {key: int(text) if text.isdigit() else text for key, text in pairs}

    @property
    def label(self) -> str:
        setting = self.setting.replace("%20", " ")
        return f"{self.family}/{self.method}/{' '.join(filter(None, (self.problem, setting)))}"

    @property
    def title(self) -> str:
        """Its name in a line of progress."""
        return f"{self.method} ({self.setting.replace('%20', ' ')})" if self.setting else self.method

    @property
    def name(self) -> str:
        """The name of its asv class and of its files. Users' text is reduced to what both can hold."""
        setting = self.setting.replace("=", "").replace(" ", "_").replace("+", "and")
        if self.problem:
            setting = _as_identifier(f"{self.problem} {self.setting}".strip())
        name = f"{_as_identifier(self.family)}_{_as_identifier(self.method)}_{setting}"
        return f"{name}_counted" if self.metric == "instructions" else name

    def asv_params(self) -> tuple[list[str], list[list[Any]]]:
        """The names and the values of its parameters. Result files keep only the values, so these say everything."""
        fixed = {key: getattr(self, key) for key in ("family", "method", "setting", "metric", "claim")}
        if self.problem:
            fixed["problem"] = self.problem
        axis = f"{self.axis}_" if self.axis in fixed else self.axis
        return [*fixed, axis], [*([value] for value in fixed.values()), list(self.values)]

    @classmethod
    def from_asv_params(cls, params: list[list[str]]) -> "Curve":
        """Read a curve from its stored parameters. Raises ValueError or SyntaxError for someone else's benchmark."""
        columns = [list(map(_literal, column)) for column in params]
        (family,), (method,), (setting,), (metric,), (claim,), *optional, values = columns
        ((problem,),) = optional or [[""]]
        return cls(family, method, setting, metric, tuple(values), claim, problem)


def _as_identifier(text: str) -> str:
    reduced = re.sub(r"\W", "_", text, flags=re.ASCII)[:40]
    return text if reduced == text else f"{reduced}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


Number = int | float  # a size or a count stays whole when it is read back
Cost = list[float] | Number | None  # samples of a time, or a count


@dataclass
class Point:
    """What was measured at one value of the axis."""

    x: Number
    error: float | None = None  # None where the answer could not be checked
    first_answer: Cost = None  # the part of a first call that follows its preparation
    first_call: Cost = None
    housekeeping: Number | None = None  # what `instructions` leaves out; format 1 left out nothing
    instructions: Number | None = None  # of a repeat call
    memory: Number | None = None  # the peak, in bytes
    preparation: Cost = None
    seconds: list[float] | None = None  # of a repeat call; each sample is the mean of `number` calls
    speedup: float | None = None
    two_threads: list[float] | None = None
    leak: Number | None = None  # the bytes that every call leaves behind; only the gate looks for them
    number: int = 1
    digest: str | None = None  # of its checked answer, for the further processes that measure it; it is not stored
    functions: dict[str, dict[str, int]] | None = None  # for a counted quantity, the share of each function

    def value(self, quantity: str) -> float | None:
        """Noise only ever adds time, so the fastest sample stands for its point."""
        value = getattr(self, quantity)
        if quantity == "speedup" and self.two_threads and self.seconds:  # format 1 stored the ratio itself
            return min(self.seconds) / min(self.two_threads)
        return min(value) if isinstance(value, list) else value

    def values(self) -> dict[str, float]:
        return {name: value for name in QUANTITIES if (value := self.value(name)) is not None}


QUANTITIES = tuple(each.name for each in fields(Point) if each.name not in ("x", "number", "digest", "functions"))
Status = Literal["ok", "skipped", "wrong", "failed"]
Series = tuple[list[float], list[float]]
BUSY = 0.2  # a curve that `waited` more ran on a busy machine
_LEAST_BATCH = 128 << 10
# Earlier releases state only a status.
CAUSE_OF_STATUS = {"ok": Cause.NONE, "skipped": Cause.DECLINED, "wrong": Cause.WRONG, "failed": Cause.RAISED}


class Wait(NamedTuple):
    """The seconds that a call took, and those of them in which it did no work, as when it slept."""

    seconds: float
    idle: float


@dataclass
class Outcome:
    """What measuring a curve gave, and why it ended."""

    cause: Cause = Cause.NONE  # of its end
    reason: str = ""
    points: list[Point] = field(default_factory=list)
    heat: str = ""  # the stored name of its interleaved group: curves that were timed in turns share one
    caveats: list[str] = field(default_factory=list)  # what the meter could not see
    timer: str = ""  # times of different timers are not alike
    first_timer: str = ""  # the same for first calls
    waited: float | None = None  # of the time that it wanted a processor, the share that it had none
    delegates: bool = False  # whether it worked in short-lived threads or processes, whose waiting is in its times
    mostly_waits: bool = False  # whether its calls spent most of their time asleep, or waiting for something outside
    packages: dict[str, str] = field(default_factory=dict)  # the versions of those that its work loaded
    counts: "Outcome | None" = None  # the instructions on a short ladder, where these times could not decide
    again: "Outcome | None" = None  # a second measurement, in a new process, if this one refutes a claim
    tolerance: float = TOLERANCE
    has_check: bool = True  # without one, a point's error is its distance from other algorithms' answers
    inputs: dict[str, str] = field(default_factory=dict)  # for a user's problem, a digest of them at each size
    fixed_n: int | None = None  # the size that was chosen for a sweep whose setting names none
    answered_before: list[Number] | None = None  # sizes at which a later call had to stand in for the first
    waits: dict[str, Wait] = field(default_factory=dict)  # of a curve that was counted, by size
    memory_meter: Meter = Meter.EARLIER
    memory_batch: int = _LEAST_BATCH  # the bytes that the system may add up before its record of a peak sees them
    setting: dict[str, int | float | str] | None = None  # a user's, with the types that the curve's text has lost
    memory_claim: float | str | None = None  # a bound on its peak along its axis; 0 if that does not depend on it

    @property
    def status(self) -> Status:
        if self.cause is Cause.WRONG:
            return "wrong"
        if self.cause.is_failure:
            return "failed"
        return "ok" if self.points else "skipped"

    @property
    def memory_noise(self) -> int:
        """The bytes by which two peaks of the same call may differ."""
        resident = 2 * self.memory_batch
        return {Meter.RESIDENT: resident, Meter.SAMPLED: max(resident, 16 << 20)}.get(self.memory_meter, 64 << 10)

    def end(self, stop: Stop) -> None:
        """A failure keeps the points before it. Any other stop speaks against them too."""
        self.cause, self.reason = stop.cause, stop.reason
        if not stop.cause.is_failure:
            self.points = [Point(*stop.wrong_at)] if stop.wrong_at else []

    def series(self, quantity: str) -> Series:
        """The values of the axis and of the quantity, at the points that have it."""
        pairs = [(point.x, value) for point in self.points if (value := point.value(quantity)) is not None]
        return [x for x, _ in pairs], [value for _, value in pairs]

    def unchecked(self, axis: str = "n") -> str:
        """Words that say which answers were timed without a check. They are empty if every answer was checked."""
        checked = list(itertools.takewhile(lambda point: point.error is not None, self.points))
        if len(checked) == len(self.points):
            return ""
        return f"answers were checked up to {axis} = {checked[-1].x:,} only" if checked else "answers are unchecked"

    def note_answered_before(self, x: float) -> None:
        self.answered_before = sorted({*(self.answered_before or ()), x})

    def sizes_answered_before(self) -> set[float]:
        """The sizes whose first call was not truly the first. Earlier releases warmed up at the smallest."""
        return {point.x for point in self.points[:1]} if self.answered_before is None else set(self.answered_before)

    def with_housekeeping(self) -> "Outcome":
        """A copy whose counts include their housekeeping, to compare with the counts of format 1."""
        points = [
            replace(p, instructions=p.instructions and p.instructions + (p.housekeeping or 0)) for p in self.points
        ]
        return replace(self, points=points)

    def asv_value(self, quantity: str, x: float, keep_error: bool = True) -> Any:
        """One value as asv stores it: NaN for a point that was skipped, None for one that failed or was wrong."""
        if self.status == "wrong" and (quantity != "error" or not keep_error):
            return None
        point = next((point for point in self.points if point.x == x), None)
        if point is None:
            return None if self.status == "failed" else math.nan
        value = getattr(point, quantity)
        if isinstance(value, list):
            return {"samples": value, "number": point.number if quantity in ("seconds", "two_threads") else 1}
        return math.nan if value is None else value

    def to_json(self) -> str:
        """The text in which a measuring process hands it over. The reader may be of another revision."""
        return json.dumps(msgspec.to_builtins(self) | {"status": self.status})

    @classmethod
    def from_json(cls, text: str) -> "Outcome":
        stated = json.loads(text)
        is_absent = stated["reason"].startswith("it raised Absent")  # as earlier releases put it
        stated.setdefault("cause", Cause.ABSENT if is_absent else CAUSE_OF_STATUS[stated["status"]])
        return msgspec.convert(stated, cls)


def caveats_of(outcomes: Collection[Outcome]) -> list[str]:
    """What a reader should know of how these were measured, as sentences. Each is said once."""
    caveats = list(dict.fromkeys(caveat for outcome in outcomes for caveat in outcome.caveats))
    if not all(outcome.has_check for outcome in outcomes):
        caveats.append(
            "a problem has no `reference=` or `check=`, so its answers could at most be compared with each other"
        )
    if stand_ins := sum(len(outcome.answered_before or ()) for outcome in outcomes):
        caveats.append(
            f"{stand_ins} of the first calls had to load or compile code, so second calls stand in for them. Those do "
            "not pay for anything that is kept for their size"
        )
    shares = [outcome.waited for outcome in outcomes if outcome.waited is not None]
    if busy := [share for share in shares if share > BUSY]:
        when = f" for {len(busy)} of {len(shares)} measurements" if len(busy) < len(shares) else ""
        caveats.append(f"the machine was busy{when}. Times leave out waiting for a processor, but may be inflated")
    if any(outcome.delegates and (outcome.waited or 0) > BUSY for outcome in outcomes):
        caveats.append("times do include the waiting of short-lived threads and processes")
    return [f"{caveat[:1].upper()}{caveat[1:]}." for caveat in caveats]
