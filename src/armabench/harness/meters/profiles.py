"""Read Callgrind's dumps, and say what each kernel and each Python function cost.

Callgrind lists compiled kernels by their entry address, and sees no Python frames at all. So, in calls that are made
for a profile and not for a count, each Python function is run through a small native function of its own.
"""

import contextlib
import ctypes
import functools
import gc
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from ..._files import PACKAGE, environment_folders, is_library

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
_CODE_OFFSET = 32 if sys.version_info < (3, 12) else 0  # in the interpreter's frame
_ARGUMENTS = "i8* %thread, i8* %frame, i32 %throw"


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


class CodeNames:
    """The names of compiled kernels, and of Python functions: the user's, the library's and those of `packages`.

    Make one once everything has been imported.
    """

    def __init__(self, name_python: bool, packages: set[str]) -> None:
        gc.unfreeze()
        objects = gc.get_objects()
        numba = sys.modules.get("numba.core.dispatcher")
        self._kernels = [each for each in objects if issubclass(type(each), numba.Dispatcher)] if numba else []
        self._python: dict[int, str] = {}
        self._dispatch = 0
        self.caveats: list[str] = []
        if name_python and _can_name_frames():
            self._compile(_named_code([each for each in objects if type(each) is FunctionType], packages))
        elif name_python:
            self.caveats.append("this Python's frames cannot be read, so only kernels and BLAS routines are named")

    def by_address(self) -> dict[int, str]:
        names = dict(self._python)
        for kernel in self._kernels:
            for compiled in kernel.overloads.values():
                # A short kernel is inlined into the wrapper that Python calls.
                for symbol in (compiled.fndesc.mangled_name, compiled.fndesc.llvm_cpython_wrapper_name):
                    if address := compiled.library.get_pointer_to_function(symbol):
                        names[address] = f"{kernel.py_func.__module__}.{kernel.py_func.__qualname__}"
        return names

    @contextlib.contextmanager
    def python_frames_shown(self) -> Iterator[None]:
        self._set_evaluator(self._dispatch)
        try:
            yield
        finally:
            self._set_evaluator(_default_evaluator())

    def _set_evaluator(self, address: int) -> None:
        if self._dispatch:
            api: Any = ctypes.pythonapi
            interpreter = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyInterpreterState_Get", api))()
            setter = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
            setter(("_PyInterpreterState_SetEvalFrameFunc", api))(interpreter, address)

    def _compile(self, names: dict[int, tuple[CodeType, str]]) -> None:
        from llvmlite import binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        self._kept = names  # the addresses of these code objects must stay theirs
        llvm.add_symbol("armabench_evaluate", _default_evaluator())
        machine = llvm.Target.from_default_triple().create_target_machine(opt=0, jit=True)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_assembly(list(names))), machine)
        self._engine.finalize_object()
        self._python = {self._engine.get_function_address(f"run{key}"): name for key, (_, name) in names.items()}
        self._dispatch = self._engine.get_function_address("dispatch")


def _can_name_frames() -> bool:
    """Whether this interpreter takes another evaluator, and keeps a frame's code where `dispatch` looks for it."""
    if sys.implementation.name != "cpython" or not hasattr(ctypes.pythonapi, "_PyInterpreterState_SetEvalFrameFunc"):
        return False
    frame = sys._getframe()
    # A frame object starts with the object's header, its caller, and then the interpreter's own frame.
    inner = ctypes.c_size_t.from_address(id(frame) + object.__basicsize__ + ctypes.sizeof(ctypes.c_void_p)).value
    return ctypes.c_size_t.from_address(inner + _CODE_OFFSET).value & -8 == id(frame.f_code)


def _default_evaluator() -> int:
    return ctypes.cast(ctypes.pythonapi._PyEval_EvalFrameDefault, ctypes.c_void_p).value or 0


def _named_code(functions: list[FunctionType], packages: set[str]) -> dict[int, tuple[CodeType, str]]:
    """The library's code and the user's, by id. The harness and other packages count towards their callers."""
    others = (*environment_folders(), PACKAGE)

    @functools.cache
    def is_named(file: str) -> bool:
        path = Path(file).resolve()
        return not file.startswith("<") and (is_library(path) or not any(map(path.is_relative_to, others)))

    named: dict[int, tuple[CodeType, str]] = {}
    for function in functions:
        file, module = function.__code__.co_filename, str(function.__globals__.get("__name__", ""))
        if is_named(file) or module.partition(".")[0] in packages:
            pending = [function.__code__]
            for code in pending:
                named[id(code)] = code, f"{module or Path(file).stem}.{code.co_qualname}"
                pending += [each for each in code.co_consts if isinstance(each, CodeType) and each.co_name[0] != "<"]
    return named


def _assembly(codes: list[int]) -> str:
    """`dispatch` evaluates a frame as the interpreter would, but by way of the function that belongs to its code."""

    def call(label: str, target: str) -> str:
        return f"{label}:\n  %{label}.result = notail call i8* @{target}({_ARGUMENTS})\n  ret i8* %{label}.result\n"

    runners = "".join(
        f"define i8* @run{code}({_ARGUMENTS}) noinline {{\n{call('start', 'armabench_evaluate')}}}\n" for code in codes
    )
    return f"""
declare i8* @armabench_evaluate(i8*, i8*, i32)
{runners}
define i8* @dispatch({_ARGUMENTS}) {{
  %field = getelementptr i8, i8* %frame, i64 {_CODE_OFFSET}
  %typed = bitcast i8* %field to i64*
  %tagged = load i64, i64* %typed
  %code = and i64 %tagged, -8
  switch i64 %code, label %other [{" ".join(f"i64 {code}, label %case{code}" for code in codes)}]
{"".join(call(f"case{code}", f"run{code}") for code in codes)}{call("other", "armabench_evaluate")}}}
"""
