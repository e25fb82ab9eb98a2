"""Compare answers. An answer is a number, an array or text, or lists, tuples, sets and dicts of those."""

import contextlib
import copy
import dataclasses
import datetime
import functools
import io
import itertools
import math
import numbers
import operator
import reprlib
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence, Set
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array

HOPELESS = 1e99  # stands for an error that is not finite, since strict JSON has no infinity
_PLAIN = {float, int, bool, complex, str, bytes, type(None)}
_FEW_PARTS = 16  # a tuple this short is a record, whose parts differ in kind; a longer one is like a list
_DEEPEST_LAZY_PART = 2  # levels of nesting
_CHUNK = 1 << 14  # entries, whose differences stay in the cache
_CONTEXT = 30  # characters on each side of the first difference of two texts
_TABLES = ("pandas", "polars")  # NumPy can convert their objects, which are already computed


class Incomparable(TypeError):
    """A value is of no type that an answer may have."""


class Difference(NamedTuple):
    error: float  # relative to the largest entry of its part; HOPELESS where only equality will do
    text: str = ""


class Evaluated(NamedTuple):
    """A lazy answer whose work has been done once, in the form that a problem's check gets."""

    answer: Any


def settled(answer: Any, keeps_containers: bool = False) -> Any:
    """The answer with its work done. A generator, a lazy array or a container class may work only when it is read.

    An answer that has no work left comes back as the same object.
    """
    if not _is_lazy(answer):
        return answer
    settle = functools.partial(settled, keeps_containers=keeps_containers)
    if isinstance(answer, Iterator):
        # A lazy item, such as a group of `itertools.groupby`, must be read before the next one is made.
        first = list(itertools.islice(answer, 1))
        return [*map(settle, first), *(map(settle, answer) if _is_lazy(first) else answer)]
    if hasattr(type(answer), "__array__"):
        return np.asarray(answer)
    if _is_read_by_python(answer):
        parts = {key: answer[key] for key in answer} if isinstance(answer, Mapping) else list(answer)
        computed = settle(frozenset(parts) if isinstance(answer, Set) else parts)
        return answer if keeps_containers else computed
    if isinstance(answer, dict):
        return {key: settle(part) for key, part in answer.items()}
    if isinstance(answer, tuple | list):
        return getattr(answer, "_make", type(answer))(map(settle, answer))  # a named tuple has _make
    computed = copy.copy(answer)
    for name, part in _fields(answer).items():
        object.__setattr__(computed, name, settle(part))
    return computed


def settled_for_check(answer: Any) -> Any:
    """The same, except that an object which can be read again is kept, since a check may need its other members."""
    if not _is_lazy(answer):
        return answer
    computed = settled(answer, keeps_containers=True)
    return Evaluated(answer if hasattr(type(answer), "__array__") else computed)


def _is_lazy(value: Any, depth: int = _DEEPEST_LAZY_PART) -> bool:
    """Whether it has work left to do. A long collection is judged by its first part."""
    if type(value) in _PLAIN or isinstance(value, np.ndarray | np.generic | io.IOBase) or _is_table(value):
        return False
    if isinstance(value, Iterator) or hasattr(type(value), "__array__") or _is_read_by_python(value):
        return True
    parts = (
        value if isinstance(value, tuple | list) else (value if isinstance(value, dict) else _fields(value)).values()
    )
    seen = itertools.islice(parts, _FEW_PARTS if len(parts) <= _FEW_PARTS else 1) if depth else ()
    return any(_is_lazy(part, depth - 1) for part in seen)


def _is_read_by_python(value: Any) -> bool:
    """Whether it is a container whose class has its own code for reading it, which could do anything."""
    readers = (getattr(type(value), name, None) for name in ("__getitem__", "__iter__"))
    own = any(isinstance(each, FunctionType) and not each.__module__.startswith("collections") for each in readers)
    return own and isinstance(value, Mapping | Sequence | Set)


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
    """Whether a snapshot holds nothing but None, NaN and NaT, so that agreeing with it shows nothing."""
    if isinstance(kept, dict | tuple):
        parts = [kept["values"]] if isinstance(kept, _Table) else kept.values() if isinstance(kept, dict) else kept
        return bool(parts) and all(map(is_vacuous, parts))
    return kept is None or bool(np.size(kept) and np.all(kept != kept))


class _Table(dict[str, Any]):
    """The snapshot of a table or a series: its index, and its values column by column."""


def _standard_form(value: Any, copies: bool) -> Any:
    if type(value) in _PLAIN or isinstance(value, np.datetime64 | np.timedelta64):
        return value
    if isinstance(value, np.inexact):
        return complex(value) if np.iscomplexobj(value) else float(value)
    if isinstance(value, np.generic):
        return _standard_form(value.item(), copies)  # which may be a record
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject or not value.ndim or np.ma.is_masked(value):
            return _standard_form(value.tolist(), copies)
        return np.array(value, order="C", copy=copies or None)
    if isinstance(value, numbers.Number | str | bytes | datetime.date | datetime.time | datetime.timedelta):
        return value
    if isinstance(value, io.StringIO | io.BytesIO) and not value.closed:
        return value.getvalue()
    if isinstance(value, Set):
        return frozenset(value)
    if _is_table(value) and (hasattr(value, "iloc") or hasattr(value, "get_columns")):
        return _table_form(value, copies)
    if type(value).__name__ == "NAType":  # pandas' missing value, which refuses to be compared
        return None
    if dataclasses.is_dataclass(type(value)):
        value = _fields(value)
    if isinstance(value, Mapping):
        parts = {key: _standard_form(part, copies) for key, part in value.items()}
        return OrderedDict(parts) if isinstance(value, OrderedDict) else parts
    if isinstance(value, Sequence):
        is_record = isinstance(value, tuple) and len(value) <= _FEW_PARTS
        array = None if is_record else _as_array(value)
        return tuple(_standard_form(part, copies) for part in value) if array is None else array
    if hasattr(type(value), "__array__"):
        return _standard_form(np.asarray(value), copies)
    raise Incomparable(type(value).__name__)


def _table_form(table: Any, copies: bool) -> _Table:
    if len(table.shape) == 1:
        values: Any = np.asarray(table)
    else:
        values = OrderedDict()
        columns = (column for _, column in table.items()) if hasattr(table, "iloc") else table.get_columns()
        for place, column in enumerate(columns):  # two may have one name
            values[(column.name, place) if column.name in values else column.name] = np.asarray(column)
    return _Table(_standard_form({"index": np.asarray(getattr(table, "index", ())), "values": values}, copies))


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


def is_identical(answer: Any, kept: Any) -> bool:
    """A quick test that a small answer equals a snapshot exactly. False only means that `difference` must tell.

    It runs between two timed calls. `difference` runs so much code that the next call would find its caches cold.
    """
    kind = type(answer)
    if kind is np.ndarray and type(kept) is kind:
        is_alike = answer.size <= _CHUNK and answer.shape == kept.shape and answer.dtype == kept.dtype
        return is_alike and answer.tobytes() == kept.tobytes()
    if kind is tuple and type(kept) is kind:
        return len(answer) == len(kept) and all(map(is_identical, answer, kept))
    if hasattr(kind, "__dataclass_fields__") and type(kept) is dict and kept.keys() == kind.__dataclass_fields__.keys():
        return all(is_identical(getattr(answer, name, ...), part) for name, part in kept.items())
    return (kind in _PLAIN or kind is np.float64) and isinstance(answer, type(kept)) and bool(answer == kept)


def difference(answer: Any, expected: Any) -> Difference:
    """How far an answer is from the snapshot of a right one, and where it is furthest."""
    try:
        return _difference(snapshot(answer, copies=False), expected, "its answer")
    except Incomparable as kind:
        return Difference(HOPELESS, f"its answer holds a value of type {kind}, which cannot be compared")


def _difference(found: Any, expected: Any, place: str) -> Difference:
    if isinstance(expected, _Table) and isinstance(found, dict):
        if (labels := _difference(found.get("index"), expected["index"], f"{place}['index']")).error:
            return labels._replace(error=HOPELESS)  # labels are names, even where they are floats
    elif isinstance(found, _Table):
        found = found["values"]
    if isinstance(expected, dict) and isinstance(found, dict):
        if odd := found.keys() ^ expected.keys():
            key = min(odd, key=_described)
            return Difference(HOPELESS, f"{place} {'lacks' if key in expected else 'has'} the key {_described(key)}")
        if type(found) is type(expected) is OrderedDict and list(found) != list(expected):
            return Difference(HOPELESS, f"{place} has the order {_described([*found])}, not {_described([*expected])}")
        return _worst(_difference(found[key], part, f"{place}[{_described(key)}]") for key, part in expected.items())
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
    is_single = not any(isinstance(each, np.ndarray | tuple) for each in (found, expected))
    if is_single and (found == expected or (found != found and expected != expected)):
        return Difference(0.0)
    if type(found) is type(expected) and isinstance(found, str | bytes):
        return _between_texts(found, expected, place)
    if isinstance(found, frozenset) and isinstance(expected, frozenset):
        odd_one = min(found ^ expected, key=_described)
        return Difference(HOPELESS, f"{place} {'lacks' if odd_one in expected else 'has'} {_described(odd_one)}")
    if isinstance(expected, float | complex) and isinstance(found, numbers.Number):
        with contextlib.suppress(OverflowError):
            number = found if isinstance(found, complex) else float(found)  # type: ignore[arg-type]
            return _between_arrays(np.array(number), np.array(expected), place)
    return Difference(HOPELESS, f"{place} is {_described(found)}, not {_described(expected)}")


def _between_texts(found: Any, expected: Any, place: str) -> Difference:
    at = sum(1 for _ in itertools.takewhile(bool, map(operator.eq, found, expected)))
    start = max(at - _CONTEXT, 0)
    ours, theirs = (
        f"{'...' * bool(start)}{text[start : at + _CONTEXT]!r}{'...' * (len(text) > at + _CONTEXT)}"
        for text in (found, expected)
    )
    return Difference(
        HOPELESS, f"{place}{f', which first differs at position {at:,},' * bool(start)} is {ours}, not {theirs}"
    )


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
    if expected.dtype.names or found.dtype.names:
        ours, theirs = ({name: each[name] for name in each.dtype.names or ()} for each in (found, expected))
        return _difference(ours, theirs, place)
    if expected.dtype.kind in "iu" and _is_floating(found):  # NumPy would round large whole numbers to compare them
        found, expected = found.astype(object), expected.astype(object)
    is_inexact = _is_floating(expected) and found.dtype.kind in "biufc"
    gap, at = _largest_gap(found.reshape(-1), expected.reshape(-1), is_inexact)
    if not gap:
        return Difference(0.0)
    index = f"[{', '.join(map(str, np.unravel_index(at, found.shape)))}]" if found.ndim else ""
    if found.dtype.kind == expected.dtype.kind == "U":
        return _between_texts(found.item(at), expected.item(at), place + index)
    text = f"{place}{index} is {_described(found.item(at))}, not {_described(expected.item(at))}"
    if gap == math.inf:
        return Difference(HOPELESS, text)
    scale = largest(expected)
    if not math.isfinite(scale):
        scale = largest(expected[np.isfinite(expected)])
    return Difference(min(gap / (scale or 1), HOPELESS), text)


def _largest_gap(found: Array, expected: Array, is_inexact: bool) -> tuple[float, int]:
    """The largest difference of two entries, and its index. A NaN, a NaT or an infinity matches only its like."""
    gap, at = 0.0, 0
    for start in range(0, len(found), _CHUNK):
        ours, theirs = found[start : start + _CHUNK], expected[start : start + _CHUNK]
        differs = ours != theirs
        if not differs.any() or not (differs := differs & ((ours == ours) | (theirs == theirs))).any():
            continue
        if not is_inexact:
            return math.inf, start + int(differs.argmax())
        with np.errstate(all="ignore"):
            gaps = np.abs(ours - theirs)
        if not np.isfinite(gaps.max()):
            gaps = np.where(differs, np.nan_to_num(gaps, nan=np.inf, posinf=np.inf), 0)
        if gaps[index := int(gaps.argmax())] > gap:
            gap, at = float(gaps[index]), start + index
    return gap, at


def largest(array: Array) -> float:
    """The largest magnitude of an entry. A real array is not copied to find it."""
    return float(np.abs(array).max() if np.iscomplexobj(array) else np.maximum(array.max(), -array.min()))
