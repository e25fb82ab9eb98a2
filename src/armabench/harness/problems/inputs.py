"""Keep the arguments of a call as they were made, and hand out copies."""

import contextlib
import copy
import functools
import hashlib
import io
import pickle
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import numpy.random  # now, or each fork would import it again
from numpy.lib.array_utils import byte_bounds

from ..._checks import Array
from .answer_comparison import Incomparable, snapshot

CANNOT_PICKLE = pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError
_sentinels: dict[int, object] = {}  # by id; each is a bare `object()`, which only its identity can stand for


class Inputs:
    """The arguments of one call. Nobody but `copy` may touch `values`.

    Where they cannot be copied, as a generator or a long linked list cannot, `make_again` makes them anew.
    """

    def __init__(self, values: tuple[Any, ...], make_again: Callable[[], tuple[Any, ...]] | None = None) -> None:
        self.values, self._make_again = values, None
        try:
            # Arguments may share objects, as a graph and one of its nodes do, so all but arrays are copied together.
            self._copy_others = _copier(tuple(None if _is_plain_array(value) else value for value in values))
        except CANNOT_PICKLE as error:
            if make_again is None or make_again() is values:
                raise TypeError(f"{error}; let `setup` or `prepare` build that object from plain data") from None
            self._make_again = make_again

    def copy(self) -> tuple[Any, ...]:
        if self._make_again:
            return self._make_again()
        arrays = {id(value): value for value in self.values if _is_plain_array(value)}
        copies = {key: _copy_with_strides(array) for key, array in arrays.items()}
        return tuple(
            copies.get(id(value), other) for value, other in zip(self.values, self._copy_others(), strict=True)
        )

    @functools.cached_property
    def fingerprint(self) -> tuple[str, int]:
        """A digest of the values, and their size in bytes. It ignores last digits, which differ between processors."""
        digest, size = hashlib.sha256(), 0
        for value in self.values:
            for piece in _pieces(value):
                digest.update(piece)
                size += piece.nbytes
        return digest.hexdigest()[:12], size


@contextlib.contextmanager
def seeded() -> Iterator[None]:
    """Make the global generators of Python and NumPy give the same numbers in every process, and then restore them."""
    states = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def parts_of(value: Any) -> set[int]:
    """The ids of the objects that a value holds, at any depth; or none, if it cannot be copied."""
    try:
        return set(_parts(value))
    except CANNOT_PICKLE:
        return set()


def _parts(value: Any) -> dict[int, Any]:
    memo: dict[int, Any] = {}
    copy.deepcopy(value, memo)
    return {id(each): each for each in memo.get(id(memo), ())}  # where deepcopy keeps the originals alive


def _is_plain_array(value: Any) -> bool:
    return type(value) is np.ndarray and not value.dtype.hasobject


def _sentinel(key: int) -> object:
    return _sentinels[key]


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is not object:
            return NotImplemented
        _sentinels[id(value)] = value
        return _sentinel, (id(value),)


def _copier(value: Any) -> Callable[[], Any]:
    """A function that copies the value. Raises one of CANNOT_PICKLE if nothing can."""
    with contextlib.suppress(*CANNOT_PICKLE):
        _Pickler(pickled := io.BytesIO()).dump(value)
        return functools.partial(pickle.loads, pickled.getvalue())  # many times quicker than deepcopy on a long list
    sentinels = {key: each for key, each in _parts(value).items() if type(each) is object}
    return lambda: copy.deepcopy(value, dict(sentinels))


def _copy_with_strides(array: Array) -> Array:
    """A writable copy with the same layout, since a hard case may be there to try a view."""
    if array.flags.c_contiguous or array.flags.f_contiguous:
        return array.copy(order="K")
    low, high = byte_bounds(array)
    view = np.ndarray(array.shape, array.dtype, np.empty(high - low, np.uint8), array.ctypes.data - low, array.strides)
    view[...] = array
    return view


def _pieces(value: Any) -> Iterator[memoryview]:
    """The bytes that stand for a value."""
    try:
        value = snapshot(value) if not isinstance(value, np.ndarray) or value.dtype.hasobject else value
    except Incomparable:
        with contextlib.suppress(*CANNOT_PICKLE):
            yield memoryview(pickle.dumps(value))  # a closure cannot be pickled, and counts for nothing
        return
    yield from _pieces_of_snapshot(value)


def _pieces_of_snapshot(value: Any) -> Iterator[memoryview]:
    if isinstance(value, np.ndarray):
        yield memoryview(f"{value.dtype}{value.shape}".encode())
        entries = np.ascontiguousarray(value).reshape(-1)
        if value.dtype in (np.float64, np.complex128):
            entries = (entries.view(np.uint64) + (1 << 28)) >> 29  # rounded to the digits of single precision
        yield entries.view(np.uint8).data
    elif isinstance(value, dict | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            yield from _pieces_of_snapshot(part)
    else:
        yield memoryview(f"{_text_of(value)},".encode(errors="backslashreplace"))


def _text_of(value: Any) -> str:
    if isinstance(value, float | int):
        return format(value, ".7g" if isinstance(value, float) else "x")
    try:
        return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)
    except ValueError:  # Python refuses to write out a number of thousands of digits
        return str(hash(value))
