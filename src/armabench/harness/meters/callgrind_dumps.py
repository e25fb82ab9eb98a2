"""Read a Callgrind dump: what each named function cost, and the same dump with Python's names in it."""

import functools
import re
from collections import Counter
from collections.abc import Iterator

REST = "the interpreter and other libraries"
# With these, a kernel or a BLAS routine is listed with its callers, so that its cost can be taken off theirs.
# A function with no symbol is named for its address. The smallest addresses are offsets into stripped libraries.
_LISTED = tuple(f"--separate-callers30={pattern}" for pattern in ("0x*", "scipy_*", "cblas_*", "d*_", "z*_"))
OPTIONS = (*_LISTED, "--separate-callers1=0x0000000000*")
# Native functions can have any name, so to name those of a plug-in, all but the interpreter's are listed so.
NATIVE_OPTIONS = (*_LISTED, "--separate-callers=20", "--separate-callers1=Py*", "--separate-callers1=_Py*")
# Their functions count towards their callers.
_COMMON_OBJECTS = re.compile(
    r"^(/usr)?/lib(?!.*-packages/)|/(lib)?python[\d.]*t?(\.so[\d.]*)?$|/lib-dynload/|/(numpy|numba|llvmlite)/|\.libs/|valgrind"
    r"|/lib(c|m|ffi|gcc_s|stdc\+\+|gomp|gfortran)[.-]|_cffi_backend|^[^/]*$"
)
_NAMING = re.compile(r"^(c?)(fn|ob)=\((\d+)\)(?: (.*))?$")
_BLAS = re.compile(r"blas|lapack|mkl|blis", re.IGNORECASE)
# What these cost depends on addresses, and so on every variable and path that the process has handled.
_UNSTEADY = re.compile(
    r"(__libc_|_int_|sys)?(malloc|calloc|realloc|free|memalign)|malloc_consolidate|_int_free_\w+"
    r"|unlink_chunk|systrim|alloc_perturb|tcache_\w+|_PyObject_(Malloc|Calloc|Realloc|Free)|pymalloc_\w+"
    r"|allocate_from_new_pool|insert_to_(free|used)pool|new_arena|arena_map_\w+"
    r"|_PyType_Lookup\w*|find_name_in_mro|assign_version_tag|PyArrayIdentityHash_GetItem"
)
_WITH_CALLEES = re.compile(r"(__libc_)?calloc|find_name_in_mro|_PyType_Lookup\w*")
_SMALLEST_SHARE = 0.001


def function_costs(dump: str, names: dict[int, str], names_native: bool = False) -> dict[str, int]:
    """Each function's instructions, with the unnamed code that it calls, but without the named."""
    total = re.search(r"^totals: (\d+)", dump, re.MULTILINE)
    costs = Counter({REST: int(total[1]) if total else 0})
    least = _SMALLEST_SHARE * costs[REST]
    calls = [(chain.split("'"), home, target, cost) for _, chain, home, target, cost in _costs(dump) if chain]
    native = {chain[0]: _native(chain[0], target) for chain, _, target, _ in calls if names_native and _is_own(target)}

    def named(symbol: str) -> str | None:
        return _name(symbol, names) or native.get(symbol)

    for (callee, *callers), home, target, cost in calls:
        name = _name(callee, names) or (native.get(callee) if _is_own(target) and callers else None)
        if _is_blas(target) and not _is_blas(home):
            name = f"{_routine(callee)} (BLAS)"
        if name:
            costs[name] += cost
            costs[next(filter(None, map(named, callers)), REST)] -= cost
    return {name: cost for name, cost in costs.most_common() if cost > least}


def housekeeping(dump: str) -> int:
    """The instructions of the memory allocators, and of the two caches that Python and NumPy key by address."""

    @functools.cache
    def matches(pattern: re.Pattern[str], symbol: str) -> bool:
        return bool(pattern.fullmatch(re.split(r"['.@]", symbol)[0]))

    return sum(
        cost
        for function, callee, _, _, cost in _costs(dump)
        if matches(_WITH_CALLEES if callee else _UNSTEADY, function) and not matches(_UNSTEADY, callee)
    )


def has_symbols(dump: str) -> bool:
    """Whether a first call's dump names what `housekeeping` seeks in the interpreter."""
    return "_PyType_Lookup" in dump and bool(re.search(r"_PyObject_(Malloc|Free)|pymalloc_", dump))


def with_names(dump: str, names: dict[int, str]) -> str:
    """The dump with Python's names in it, for KCachegrind, and without the scratch paths of its command line."""

    def rename(match: re.Match[str]) -> str:
        return match[1] + (_name(match[2], names) or match[2])

    dump = re.sub(r"^cmd:.*", "cmd: armabench", dump, count=1, flags=re.MULTILINE)
    return re.sub(r"^(c?fn=\(\d+\) )([^'\n]*).*$", rename, dump, flags=re.MULTILINE)


def _name(symbol: str, names: dict[int, str]) -> str | None:
    return names.get(int(symbol, 16)) if re.fullmatch(r"0x[0-9a-f]+", symbol) else None


@functools.cache
def _is_own(path: str) -> bool:
    """Whether this shared object is a plug-in's, or one of a package that it calls."""
    return not (_is_blas(path) or _COMMON_OBJECTS.search(path))


def _native(symbol: str, path: str) -> str:
    if symbol.startswith("0x"):
        return f"{path.rpartition('/')[2]} (no symbols)"
    return re.sub(r"(\.(constprop|isra|part|cold|lto_priv|llvm)(\.\d+)?)+$", "", symbol)  # a compiler's copies of it


def _routine(symbol: str) -> str:
    return re.sub(r"^(scipy_)?(cblas_)?|_?(64_)?$", "", symbol)


def _costs(dump: str) -> Iterator[tuple[str, str, str, str, int]]:
    """A function, its callee with its callers, the shared objects of both, and the call's inclusive cost.

    A function's own cost comes with no callee.
    """
    known: dict[tuple[str, str], str] = {}
    current: dict[str, str] = {}
    lines, own = iter(dump.splitlines()), 0
    for line in lines:
        if line[:1] in "+-*0123456789":
            own += int(line.partition(" ")[2] or 0)
        elif match := _NAMING.match(line):
            called, kind, number, name = match.groups()
            if called + kind == "fn" and own:
                yield current["fn"], "", "", "", own
                own = 0
            current[called + kind] = known.setdefault((kind, number), name or "")
        elif line.startswith("calls="):
            target = current.pop("cob", current["ob"])
            yield current["fn"], current["cfn"], current["ob"], target, int(next(lines).partition(" ")[2] or 0)
    yield current.get("fn", ""), "", "", "", own


@functools.cache
def _is_blas(path: str) -> bool:
    """SciPy's Python wrappers have such names too, but no `lib`."""
    name = path.rpartition("/")[2]
    return name.startswith("lib") and bool(_BLAS.search(name))
