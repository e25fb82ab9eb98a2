"""Compare answers. An answer is a number, an array or text, or lists, tuples, sets and dicts of those."""

import contextlib
import copy
import dataclasses
import datetime
import itertools
import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array

HOPELESS = 1e99  # stands for an error that is not finite, since strict JSON has no infinity
_PLAIN = {float, int, bool, complex, str, bytes, type(None)}
_FEW_PARTS = 16  # a tuple this short is a record, whose parts differ in kind; a longer one is like a list
_DEEPEST_LAZY_PART = 2  # levels of nesting
_CHUNK = 1 << 14  # entries, whose differences stay in the cache
_TABLES = ("pandas", "polars")  # NumPy can convert their objects, which are already computed


class Incomparable(TypeError):
    """A value is of no type that an answer may have."""


class Difference(NamedTuple):
    error: float  # relative to the largest entry of its part; HOPELESS where only equality will do
    text: str = ""


class Evaluated(NamedTuple):
    """A lazy array whose work has been done once, and which a problem's check still gets as it is."""

    answer: Any


def settled(answer: Any) -> Any:
    """The answer with its work done. A generator, or an array of dask or JAX, works only when it is read.

    An answer that has no work left comes back as the same object.
    """
    if not _is_lazy(answer, _DEEPEST_LAZY_PART):
        return answer
    if isinstance(answer, dict):
        return {key: settled(part) for key, part in answer.items()}
    if isinstance(answer, tuple | list):
        return getattr(answer, "_make", type(answer))(map(settled, answer))  # a named tuple has _make
    if isinstance(answer, Iterator):
        return list(answer)
    if hasattr(type(answer), "__array__"):
        return np.asarray(answer)
    computed = copy.copy(answer)
    for name, part in _fields(answer).items():
        object.__setattr__(computed, name, settled(part))
    return computed


def settled_for_check(answer: Any) -> Any:
    """The same, except that an object which NumPy can convert is kept, since a check may need its other members."""
    computed = settled(answer)
    return Evaluated(answer) if computed is not answer and hasattr(type(answer), "__array__") else computed


def _is_lazy(value: Any, depth: int) -> bool:
    """Whether it has work left to do. A long collection is judged by its first part."""
    if type(value) in _PLAIN or isinstance(value, np.ndarray | np.generic) or _is_table(value):
        return False
    if isinstance(value, Iterator) or hasattr(type(value), "__array__"):
        return True
    parts = (
        value if isinstance(value, tuple | list) else (value if isinstance(value, dict) else _fields(value)).values()
    )
    seen = itertools.islice(parts, _FEW_PARTS if len(parts) <= _FEW_PARTS else 1) if depth else ()
    return any(_is_lazy(part, depth - 1) for part in seen)


def _is_table(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] in _TABLES


def _fields(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that are set. Any other value has none."""
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(type(value)) else ()
    return {each.name: getattr(value, each.name) for each in fields if hasattr(value, each.name)}


def snapshot(answer: Any, copies: bool = True) -> Any:
    """The answer as arrays, plain values, tuples, frozen sets and dicts alone. Raises Incomparable."""
    try:
        return _standard_form(answer, copies)
    except RecursionError:
        raise Incomparable(f"{type(answer).__name__}, linked too deeply") from None


def is_vacuous(kept: Any) -> bool:
    """Whether a snapshot holds nothing but None and NaN, so that agreeing with it shows nothing."""
    if isinstance(kept, dict | tuple):
        return bool(kept) and all(map(is_vacuous, kept.values() if isinstance(kept, dict) else kept))
    if isinstance(kept, float | complex) or (isinstance(kept, np.ndarray) and _is_floating(kept)):
        return bool(np.size(kept) and np.isnan(kept).all())
    return kept is None


class _Labelled(dict[str, Any]):
    """The snapshot of a pandas table: its labels, and its values column by column."""


def _standard_form(value: Any, copies: bool) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.inexact):
        return complex(value) if np.iscomplexobj(value) else float(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        if value.dtype == object or not value.ndim or np.ma.is_masked(value):
            return _standard_form(value.tolist(), copies)
        return np.array(value, order="C", copy=copies or None)
    if isinstance(value, numbers.Number | str | bytes | datetime.date | datetime.time | datetime.timedelta):
        return value
    if isinstance(value, Set):
        return frozenset(value)
    if _is_table(value) and hasattr(value, "iloc"):
        values = {name: np.asarray(column) for name, column in value.items()} if value.ndim == 2 else np.asarray(value)
        return _Labelled(_standard_form({"index": np.asarray(value.index), "values": values}, copies))
    if dataclasses.is_dataclass(type(value)):
        value = _fields(value)
    if isinstance(value, Mapping):
        return {key: _standard_form(part, copies) for key, part in value.items()}
    if isinstance(value, Sequence):
        is_record = isinstance(value, tuple) and len(value) <= _FEW_PARTS
        array = None if is_record else _as_array(value)
        return tuple(_standard_form(part, copies) for part in value) if array is None else array
    if hasattr(type(value), "__array__"):
        return _standard_form(np.asarray(value), copies)
    raise Incomparable(type(value).__name__)


def _as_array(items: Sequence[Any]) -> Array | None:
    """The array that a list of numbers of one type stands for, or a rectangular list of such lists."""
    level = items
    while (kinds := set(map(type, level))) == {list} and len(set(map(len, level))) == 1:
        level = list(itertools.chain.from_iterable(level))
    if kinds == {int}:
        with contextlib.suppress(OverflowError):
            return np.array(items, np.int64)
    elif kinds == {bool} or (kinds and all(issubclass(kind, float | complex | np.inexact) for kind in kinds)):
        return np.array(items)
    return None


def difference(answer: Any, expected: Any) -> Difference:
    """How far an answer is from the snapshot of a right one, and where it is furthest."""
    try:
        return _difference(snapshot(answer, copies=False), expected, "its answer")
    except Incomparable as kind:
        return Difference(HOPELESS, f"its answer holds a value of type {kind}, which cannot be compared")


def _difference(found: Any, expected: Any, place: str) -> Difference:
    if isinstance(found, _Labelled) and not isinstance(expected, _Labelled):
        found = found["values"]
    if isinstance(expected, dict) and isinstance(found, dict):
        if odd := found.keys() ^ expected.keys():
            key = min(odd, key=repr)
            return Difference(HOPELESS, f"{place} {'lacks' if key in expected else 'has'} the key {reprlib.repr(key)}")
        return _worst(_difference(found[key], part, f"{place}[{reprlib.repr(key)}]") for key, part in expected.items())
    if isinstance(expected, np.ndarray) and isinstance(found, tuple):
        with contextlib.suppress(ValueError):  # it is ragged
            array = np.array(found)
            is_lossless = array.dtype.kind == expected.dtype.kind or _is_floating(expected)
            found = array if array.dtype.kind in "biufc" and is_lossless else found
    if isinstance(expected, np.ndarray) and isinstance(found, np.ndarray):
        return _between_arrays(found, expected, place)
    if isinstance(expected, tuple | np.ndarray) and isinstance(found, tuple | np.ndarray):
        if len(found) != len(expected):
            return Difference(HOPELESS, f"{place} has {len(found):,} entries, not {len(expected):,}")
        pairs = enumerate(zip(_entries(found), _entries(expected), strict=True))
        return _worst(_difference(part, right, f"{place}[{index}]") for index, (part, right) in pairs)
    is_single = not isinstance(found, np.ndarray) and not isinstance(expected, np.ndarray)
    if is_single and found == expected:
        return Difference(0.0)
    if isinstance(expected, float | complex) and isinstance(found, numbers.Number):
        with contextlib.suppress(OverflowError):
            number = found if isinstance(found, complex) else float(found)  # type: ignore[arg-type]
            return _between_arrays(np.array(number), np.array(expected), place)
    return Difference(HOPELESS, f"{place} is {_described(found)}, not {_described(expected)}")


def _entries(value: tuple[Any, ...] | Array) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) and value.ndim == 1 else value


def _worst(differences: Iterator[Difference]) -> Difference:
    return max(differences, key=lambda each: each.error, default=Difference(0.0))


def _described(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to write out a whole number of thousands of digits
        return f"...{abs(value) % 10**12:012d}" if isinstance(value, int) else f"a long {type(value).__name__}"


def _is_floating(array: Array) -> bool:
    return array.dtype.kind in "fc"


def _between_arrays(found: Array, expected: Array, place: str) -> Difference:
    if found.shape != expected.shape:
        return Difference(HOPELESS, f"{place} has the shape {found.shape}, not {expected.shape}")
    if expected.dtype.kind in "iu" and _is_floating(found):  # NumPy would round large whole numbers to compare them
        found, expected = found.astype(object), expected.astype(object)
    is_inexact = _is_floating(expected) and found.dtype.kind in "biufc"
    gap, at = largest_gap(found.reshape(-1), expected.reshape(-1), is_inexact)
    if not gap:
        return Difference(0.0)
    index = f"[{', '.join(map(str, np.unravel_index(at, found.shape)))}]" if found.ndim else ""
    text = f"{place}{index} is {_described(found.item(at))}, not {_described(expected.item(at))}"
    if gap == math.inf:
        return Difference(HOPELESS, text)
    scale = largest(expected)
    if not math.isfinite(scale):
        scale = largest(expected[np.isfinite(expected)])
    return Difference(min(gap / (scale or 1), HOPELESS), text)


def largest_gap(found: Array, expected: Array, is_inexact: bool) -> tuple[float, int]:
    """The largest difference of two entries, and its index. A NaN or an infinity matches only its like."""
    gap, at = 0.0, 0
    for start in range(0, len(found), _CHUNK):
        ours, theirs = found[start : start + _CHUNK], expected[start : start + _CHUNK]
        differs = ours != theirs
        if not differs.any():
            continue
        if not is_inexact:
            return math.inf, start + int(differs.argmax())
        with np.errstate(all="ignore"):
            gaps = np.abs(ours - theirs)
        if not np.isfinite(gaps.max()):
            differs &= ~(np.isnan(ours) & np.isnan(theirs))
            gaps = np.where(differs, np.nan_to_num(gaps, nan=np.inf, posinf=np.inf), 0)
        if gaps[index := int(gaps.argmax())] > gap:
            gap, at = float(gaps[index]), start + index
    return gap, at


def largest(array: Array) -> float:
    """The largest magnitude of an entry. A real array is not copied to find it."""
    return float(np.abs(array).max() if np.iscomplexobj(array) else np.maximum(array.max(), -array.min()))
