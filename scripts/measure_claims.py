"""Judge true and false claims about other people's routines, and print each verdict with its seconds.

Usage: python scripts/measure_claims.py [TEXT ...] [--held-out] [--big-o] [--verbose]

Only the routines whose names hold a TEXT are measured. The true claims are those of Python's wiki page on time
complexity, of the docs of NumPy and SciPy, and of the textbooks. The held-out routines played no part in setting the
rule's thresholds. --big-o adds what the package big_O says, which must be installed.
"""

import argparse
import bisect
import collections
import difflib
import heapq
import itertools
import multiprocessing
import random
import re
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads each of its parts only when that is used

import armabench as ab


def floats(n: int) -> tuple[list[float]]:
    return ([random.random() for _ in range(n)],)


def array(n: int) -> tuple[np.ndarray]:
    return (np.random.random(n),)


def matrix(n: int) -> tuple[np.ndarray]:
    return (np.random.random((n, n)),)


def graph(n: int) -> tuple[Any]:
    """A sparse matrix with 8 random entries in each row."""
    entries = (
        np.random.random(8 * n),
        np.random.randint(n, size=8 * n).astype(np.int32),
        8 * np.arange(n + 1, dtype=np.int32),
    )
    return (scipy.sparse.csr_array(entries, shape=(n, n)),)


def heapified(x: list[float]) -> list[float]:
    heapq.heapify(x)
    return x


def inserted_in_front(x: list[float]) -> list[float]:
    found: list[float] = []
    for each in x:
        found.insert(0, each)
    return found


def subsets(x: list[float]) -> int:
    return sum(1 for size in range(len(x) + 1) for _ in itertools.combinations(x, size))


def popped_from_heap(x: list[float]) -> list[float]:
    heapq.heapify(x)
    return [heapq.heappop(x) for _ in range(len(x))]


def integers(n: int) -> tuple[int, int]:
    return random.getrandbits(n) | 1 << n, random.getrandbits(n) | 1 << n


def points(n: int) -> tuple[np.ndarray]:
    return (np.random.random((n, 2)),)


class Routine(NamedTuple):
    name: str
    function: Callable[..., Any]
    inputs: Callable[..., tuple[Any, ...]]
    true: str | None
    false: str | None = None
    settings: list[dict[str, int]] | None = None


TEXTBOOK = [
    Routine("sorted", sorted, floats, "n log n", "n"),
    Routine("x in list", lambda x: 2.0 in x, floats, "n", "O(1)"),
    Routine("heapq.heapify", heapified, floats, "n", "n log n"),
    Routine("n calls of list.insert(0, x)", inserted_in_front, floats, "n^2"),
    Routine("np.fft.fft", lambda x: np.fft.fft(x), array, "n log n"),
    Routine("a @ b", lambda a: a @ a, matrix, "n^3"),
    Routine("The product of two integers", lambda a, b: a * b, integers, "n^1.585", "n^2"),
    Routine("np.linalg.eigh", lambda a: np.linalg.eigh(a)[0], matrix, "n^3"),
    Routine(
        "np.convolve",
        np.convolve,
        lambda n, k: (np.random.random(n), np.random.random(k)),
        "n k",
        settings=[{"k": k} for k in (64, 256, 1024, 4096)],
    ),
    Routine("A sparse matrix times a vector", lambda a, x: a @ x, lambda n: graph(n) + array(n), "n"),
    Routine("csgraph.dijkstra", lambda a: scipy.sparse.csgraph.dijkstra(a, indices=0), graph, "n log n"),
    Routine("n queries of a KDTree", lambda x: scipy.spatial.KDTree(x).query(x[::-1] * 0.999)[1], points, "n log n"),
    Routine("set(x)", lambda x: len(set(x)), floats, "n"),
    Routine("x in set", lambda x: 0.5 in x, lambda n: (set(*floats(n)),), "O(1)"),
    Routine("bisect.bisect_left", lambda x: bisect.bisect_left(x, 0.3), lambda n: (sorted(*floats(n)),), "log n"),
    Routine("Counting all subsets", subsets, floats, "2^n", "n^3"),
    Routine(
        r're.search(r"\s+$", ...)', lambda text: not re.search(r"\s+$", text), lambda n: (" " * n + "x",), None, "n"
    ),
    Routine(
        're.match("(a+)+$", ...)', lambda text: not re.match("(a+)+$", text), lambda n: ("a" * n + "b",), None, "n"
    ),
    Routine("collections.Counter", lambda x: len(collections.Counter(x)), floats, "n", "n log n"),
    Routine("np.cumsum", np.cumsum, array, "n", "n^2"),
    Routine("np.argsort, stable", lambda x: np.argsort(x, kind="stable"), array, "n log n", "n"),
    Routine("np.searchsorted", lambda x: np.searchsorted(x, 0.3), lambda n: (np.sort(*array(n)),), "log n", "O(1)"),
    Routine("np.linalg.solve", lambda a: np.linalg.solve(a, a[0]), matrix, "n^3", "n^2"),
]
HELD_OUT = [
    Routine("n calls of heapq.heappop", popped_from_heap, floats, "n log n", "n"),
    Routine("deque.popleft", lambda x: x.popleft(), lambda n: (collections.deque(*floats(n)),), "O(1)", "n"),
    Routine("np.partition", lambda x: np.partition(x, len(x) // 2)[len(x) // 2], array, "n", "n^1.5"),
    Routine("spatial.distance.pdist", lambda x: scipy.spatial.distance.pdist(x).sum(), points, "n^2", "n log n"),
    Routine(
        "difflib's find_longest_match",
        lambda a, b: tuple(difflib.SequenceMatcher(None, a, b, autojunk=False).find_longest_match()),
        lambda n: tuple("".join(random.choices("acgt", k=n)) for _ in "ab"),
        "n^2",
        "n",
    ),
]


def judge(routine: Routine, claim: str) -> tuple[str, list[dict[str, Any]]]:
    """The verdict of a claim, by the rule of `assert_scales`, and its curves."""
    curves = ab.measure(routine.function, ab.Problem(routine.inputs, settings=routine.settings), claim).curves
    verdicts = {curve["verdict"] for curve in curves}
    confirmed = {curve["axis"] for curve in curves if curve["verdict"] == "confirmed"}
    if graver := verdicts - {"confirmed", "inconclusive"}:
        return min(graver), curves
    return "confirmed" if curves and confirmed == {curve["axis"] for curve in curves} else "inconclusive", curves


def ask_big_o(routine: Routine, largest: int, replies: Any) -> None:
    import big_o

    setting, largest = (routine.settings or [{}])[0], min(largest, 100_000)  # its own limit; far past that it raises
    try:
        best, _ = big_o.big_o(
            lambda inputs: routine.function(*inputs),
            lambda n: routine.inputs(int(n), **setting),
            min_n=max(largest // 100, 4),
            max_n=largest,
        )
        replies.send(type(best).__name__.lower())
    except Exception as error:
        replies.send(f"raises {type(error).__name__}")


def by_big_o(routine: Routine, curves: list[dict[str, Any]]) -> str:
    """What big_O says up to the same size, or its default one. It gets two minutes."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(
        target=ask_big_o, args=(routine, curves[0]["points"][-1]["x"], theirs)
    )
    process.start()
    found = ours.recv() if ours.poll(120) else "no answer"
    process.kill()
    return str(found)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("texts", nargs="*", default=[""])
    for flag in ("--held-out", "--big-o", "--verbose"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    results, seconds = collections.Counter[str](), []
    print("| routine | claim | is | verdict | by | power of the time | seconds |" + " big_O |" * options.big_o)
    print("|---" * (7 + options.big_o) + "|")
    for routine in HELD_OUT if options.held_out else TEXTBOOK:
        if not any(text in routine.name for text in options.texts):
            continue
        for claim, is_true in ((routine.true, True), (routine.false, False)):
            if claim is None:
                continue
            began = time.monotonic()
            verdict, curves = judge(routine, claim)
            seconds.append(time.monotonic() - began)
            is_right = verdict == ("confirmed" if is_true else "refuted")
            results["right" if is_right else "undecided" if verdict == "inconclusive" else "WRONG"] += 1
            metrics = " and ".join(sorted({curve["decided_by"].replace("instructions", "counts") for curve in curves}))
            cells = [routine.name, claim, str(is_true).lower(), verdict if is_right else f"**{verdict}**", metrics]
            cells += [f"{curves[0]['exponent'] or 0:z.2f}" if curves else "", f"{seconds[-1]:.0f}"]
            if options.big_o:
                cells.append(by_big_o(routine, curves) if curves and (is_true or not routine.true) else "")
            print(f"| {' | '.join(cells)} |", flush=True)
            for curve in curves if options.verbose else ():
                print(
                    f"    {curve['label']} to {curve['points'][-1]['x']:,}: {curve['reason']}; {curve['growth']}",
                    flush=True,
                )
    counts = ", ".join(f"{count} {result}" for result, count in results.most_common())
    print(f"\nOf {len(seconds)} claims: {counts}. The median claim took {statistics.median(seconds):.1f} s.")


if __name__ == "__main__":
    main()
