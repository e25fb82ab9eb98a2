"""Give Callgrind's addresses their Python names.

Callgrind lists compiled kernels by their entry address, and sees no Python frames at all. So, in calls that are made
for a profile and not for a count, each Python function is run through a small native function of its own.
"""

import contextlib
import ctypes
import functools
import gc
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from llvmlite import binding as llvm
from numba.core.dispatcher import Dispatcher

from ..._files import PACKAGE, environment_folders, is_library

_CODE_OFFSET = 32 if sys.version_info < (3, 12) else 0  # in the interpreter's frame
_ARGUMENTS = "i8* %thread, i8* %frame, i32 %throw"


class CodeNames:
    """The names of compiled kernels, and of Python functions: the user's, the library's and those of `packages`.

    Make one once everything has been imported.
    """

    def __init__(self, name_python: bool, packages: set[str]) -> None:
        gc.unfreeze()
        objects = gc.get_objects()
        self._kernels = [each for each in objects if issubclass(type(each), Dispatcher)]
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
