"""Read a Callgrind dump: what each named function cost, and the same dump with Python's names in it."""

import re
from collections import Counter
from collections.abc import Iterator

REST = "the interpreter and other libraries"
# With these, a kernel or a BLAS routine is listed with its callers, so that its cost can be taken off theirs.
# A function with no symbol is named for its address. The smallest addresses are offsets into stripped libraries.
OPTIONS = (
    *(f"--separate-callers40={pattern}" for pattern in ("0x*", "scipy_*", "cblas_*", "d*_", "z*_")),
    "--separate-callers1=0x00000000*",
)
_NAMING = re.compile(r"^(c?)(fn|ob)=\((\d+)\)(?: (.*))?$")
_BLAS = re.compile(r"blas|lapack|mkl|blis", re.IGNORECASE)
_SMALLEST_SHARE = 0.001


def function_costs(dump: str, names: dict[int, str]) -> dict[str, int]:
    """Each one's own instructions: with the unnamed code that it calls, but without the named."""
    total = re.search(r"^totals: (\d+)", dump, re.MULTILINE)
    costs = Counter({REST: int(total[1]) if total else 0})
    least = _SMALLEST_SHARE * costs[REST]
    for chain, enters_blas, cost in _calls(dump):
        callee, *callers = chain.split("'")
        name = f"{_routine(callee)} (BLAS)" if enters_blas else _name(callee, names)
        if name:
            costs[name] += cost
            costs[next(filter(None, (_name(caller, names) for caller in callers)), REST)] -= cost
    return {name: cost for name, cost in costs.most_common() if cost > least}


def with_names(dump: str, names: dict[int, str]) -> str:
    """For KCachegrind. The command line is left out, since it holds nothing but scratch paths."""

    def rename(match: re.Match[str]) -> str:
        return match[1] + (_name(match[2], names) or match[2])

    dump = re.sub(r"^cmd:.*", "cmd: armabench", dump, count=1, flags=re.MULTILINE)
    return re.sub(r"^(c?fn=\(\d+\) )([^'\n]*).*$", rename, dump, flags=re.MULTILINE)


def _name(symbol: str, names: dict[int, str]) -> str | None:
    return names.get(int(symbol, 16)) if re.fullmatch(r"0x[0-9a-f]+", symbol) else None


def _routine(symbol: str) -> str:
    return re.sub(r"^(scipy_)?(cblas_)?|_?(64_)?$", "", symbol)


def _calls(dump: str) -> Iterator[tuple[str, bool, int]]:
    """Each call: the callee with its callers, whether it enters a BLAS library, and its inclusive cost."""
    known: dict[tuple[str, str], str] = {}
    current: dict[str, str] = {}
    lines = iter(dump.splitlines())
    for line in lines:
        if match := _NAMING.match(line):
            called, kind, number, name = match.groups()
            current[called + kind] = known.setdefault((kind, number), name or "")
        elif line.startswith("calls="):
            inside, target = (_is_blas(path) for path in (current["ob"], current.pop("cob", current["ob"])))
            yield current["cfn"], target and not inside, int([*next(lines).split(), "0"][1])


def _is_blas(path: str) -> bool:
    """SciPy's Python wrappers have such names too, but no `lib`."""
    name = path.rpartition("/")[2]
    return name.startswith("lib") and bool(_BLAS.search(name))
