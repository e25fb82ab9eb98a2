"""Count instructions under Callgrind.

A curve is warmed natively, to fill Numba's cache; counted; and then checked natively. Curves share the start-up of both
workers, but each pass has a fork of its own: what a call costs depends on what Python has run before, by up to 4%.
"""

import contextlib
import functools
import os
import pickle
import platform
import shutil
import sys
import tempfile
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import cloudpickle

from ..._files import write_atomically
from ..problems.inputs import CANNOT_PICKLE
from ..records.causes import Cause, FaultyProblem, Stop
from ..records.curves import Curve, Outcome, Wait
from ..worker.progress import report_status
from ..worker.supervisor import Steps, Worker
from ..workloads.packages import loaded_modules
from ..workloads.workload import OWN_TIMEOUT, Workload
from . import profiles
from .answer_checks import UNSTEADY_INPUTS, AnswerChecker
from .callgrind import MARKER, Tally, count_curve, warm
from .clock import Clock
from .conditions import once_loaded, packages_since, quiet_conditions, stopping_if_declined
from .ladder import Ladder, rehearse, spent

INSTALL_HINT = (
    "instruction counts need valgrind, which is not on PATH. Install it with `sudo apt-get install valgrind` "
    "(Debian, Ubuntu) or `sudo dnf install valgrind` (Fedora), or use --metric time"
)
_WARM_SECONDS = 0.1  # a native call that ends the warming
_PACKING = threading.Lock()  # cloudpickle has one list of modules for all threads
_CALLGRIND_PATIENCE = 2  # times the usual time-out
_NO_SYMBOLS = (
    "this Python lacks debug symbols, so the counts include its memory allocation and type lookups, "
    "which vary a little between runs"
)
_NOT_PICKLED = "some answers cannot be pickled, so those of native calls were checked in place of the counted ones"
_MAY_BE_VALGRINDS = Cause.CRASHED, Cause.TIMED_OUT, Cause.RAISED, Cause.REFUSED, Cause.UNABLE
_ONLY_NATIVE = (
    "it runs natively, but not under Valgrind, which lacks some instructions, such as AVX-512's. Build it with "
    "-march=x86-64-v3 in place of -march=native, or use --metric time. Under Valgrind"
)


def has_valgrind() -> bool:
    return all(shutil.which(tool) for tool in ("valgrind", "vgdb"))


def counting_environment() -> dict[str, str]:
    """Valgrind hides some processor features, so Numba and OpenBLAS get one fixed target, there and natively."""
    target, blas_kernel = "generic", {"x86_64": "Nehalem", "aarch64": "armv8"}.get(platform.machine())
    if platform.machine() == "x86_64" and b"avx2" in Path("/proc/cpuinfo").read_bytes():
        target, blas_kernel = "x86-64-v3", "Haswell"
    variables = {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": "", "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
    return variables | ({"OPENBLAS_CORETYPE": blas_kernel} if blas_kernel else {})


def profile_name(curve: Curve, quantity: str, x: float) -> str:
    return f"callgrind.out.{curve.name.removesuffix('_counted')}.{quantity}.{x}"


def count_curves(workloads: list[Workload], processes: int, kept: Path | None = None) -> list[Outcome]:
    """Count curves in several processes at once, since counts ignore load. Profiles go to the folder `kept`."""
    if not has_valgrind():
        raise RuntimeError(INSTALL_HINT)
    processes = min(processes, len(workloads))
    shares = [workloads[first::processes] for first in range(processes)]
    with ThreadPoolExecutor(processes) as pool:
        counted = list(pool.map(functools.partial(_count_share, kept, processes == 1), shares))
    return [counted[index % processes][index // processes] for index in range(len(workloads))]


def _count_share(kept: Path | None, is_alone: bool, workloads: list[Workload]) -> list[Outcome]:
    with contextlib.ExitStack() as stack:
        scratch, variables = Path(stack.enter_context(tempfile.TemporaryDirectory())), counting_environment()
        can_fork = is_alone and variables.items() <= os.environ.items()  # which spares it the imports
        variables["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))  # for the modules beside a script
        native = stack.enter_context(Worker(_serve_passes, can_fork, variables=variables))
        wrapper = _callgrind(scratch, any(workload.limits.names_native for workload in workloads))
        callgrind = stack.enter_context(Worker(_serve_passes, wrapper=wrapper, variables=variables))
        report_status("starting Callgrind")
        try:
            callgrind.begin()
            native.step(seconds=OWN_TIMEOUT)
            callgrind.finish(OWN_TIMEOUT)
        except Stop as stop:
            return [Outcome(stop.cause, stop.reason) for _ in workloads]
        return [_count(native, callgrind, workload, scratch, kept) for workload in workloads]


def _callgrind(scratch: Path, names_native: bool) -> list[str]:
    # --zero-before would be cheaper, but it keeps what uncounted work spent in PLT stubs: up to 3% of a count.
    return [
        *("valgrind", "--command-line-only=yes", "-q", "--tool=callgrind", "--instr-atstart=no"),
        *(f"--dump-before={MARKER}", f"--vgdb-prefix={scratch / 'vgdb'}"),
        *(profiles.NATIVE_OPTIONS if names_native else profiles.OPTIONS),
        *("--trace-children=yes", "--trace-children-skip=*"),  # so that vgdb reaches forks, but no program is traced
        f"--callgrind-out-file={str(scratch / 'counts').replace('%', '%%')}",
    ]


def _count(native: Worker, callgrind: Worker, workload: Workload, scratch: Path, kept: Path | None) -> Outcome:
    seconds = workload.limits.timeout
    try:
        packed = _packed(workload)
    except CANNOT_PICKLE as error:
        return Outcome(Cause.UNMEASURED, f"it cannot be sent to the process that counts: {error}")
    try:
        warmed = native.step((_warm_kernels, packed, seconds))
        if warmed.outcome.cause is not Cause.NONE:
            return warmed.outcome
        tally = callgrind.step((functools.partial(count_curve, scratch), packed, _CALLGRIND_PATIENCE * seconds))
        report_status(f"checking the answers of {workload.curve.title}")
        _read_profiles(workload, tally, scratch, kept)
        return native.step((functools.partial(_check, tally), packed, seconds)).outcome
    except Stop as stop:
        return Outcome(stop.cause, stop.reason)
    finally:
        for path in (*scratch.glob("counts.*"), *scratch.glob("answer.*")):
            path.unlink()


def _packed(workload: Workload) -> bytes:
    """Pickle it, with the code of any function that a new process could not import: a notebook's, or a test's."""
    finders = [each for each in sys.meta_path if hasattr(each, "find_spec")]
    lost = {top for top in loaded_modules() if not any(finder.find_spec(top, None, None) for finder in finders)}
    with _PACKING, contextlib.ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            is_lost = name.partition(".")[0] in lost and getattr(module, "__name__", "") == name
            if is_lost and str(getattr(module, "__file__", "")).endswith(".py"):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(workload))


def _serve_passes() -> Steps:
    """A task. It is sent (pass, pickled workload, seconds), runs that in a fork, and yields its last tally."""
    with quiet_conditions():
        tally = None
        while True:
            work, packed, seconds = yield tally
            tally, workload = Tally(), pickle.loads(packed)
            workload.preload()
            _start_numba()
            with Worker(functools.partial(work, workload), fork=True) as fork:
                try:
                    while later := fork.step(seconds=seconds):
                        tally = later
                except Stop as stop:
                    tally.outcome.end(stop)


def _start_numba() -> None:
    """Its runtime is slow to build under Callgrind, so the forks share it."""
    if "numba" in sys.modules:
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        rtsys.initialize(cpu_target.target_context)


def _warm_kernels(workload: Workload) -> Steps:
    """Run the curve natively for as long as that is quick, since larger sizes may need other kernels.

    A curve that declines its first size ends here, and needs no counting.
    """
    warm(workload, Outcome())
    ladder, first = Ladder(workload, Outcome()), Tally()
    with contextlib.suppress(Exception), stopping_if_declined(first.outcome, workload.curve.values[0]):
        workload.job(workload.curve.values[0]).answer()
    if first.outcome.cause.is_declined:
        yield first
        return
    limits = replace(workload.limits, budget=1, input_seconds=min(workload.limits.input_seconds, 2 * _WARM_SECONDS))
    with contextlib.suppress(Exception):  # it is reported when the curve is counted
        seconds: dict[float, float] = {}
        while (x := ladder.next_size(seconds, limits.budget)) and ladder.reaches(x, limits, seconds):
            yield Tally()
            seconds[x] = once_loaded(functools.partial(Clock().timed, ladder.job(x).answer), Outcome(), x)[0]
            if seconds[x] > _WARM_SECONDS:
                break


def _check(tally: Tally, workload: Workload) -> Steps:
    """Check the counted answers, and native ones, which also give the error. Send only what passed."""
    outcome, known = tally.outcome, loaded_modules()
    counted, outcome.points, counted_inputs = outcome.points, [], dict(outcome.inputs)
    ladder = Ladder(workload, outcome)
    if counted:
        rehearse(workload, Outcome())
    for point, trace in zip(counted, tally.traces, strict=False):
        yield tally
        job = ladder.job(point.x)
        if outcome.inputs != counted_inputs:
            raise FaultyProblem(UNSTEADY_INPUTS)
        checker, clock = AnswerChecker(job, point.x), Clock()
        seconds, (built, answer) = clock.timed(job.first_call())
        outcome.waits[str(point.x)] = Wait(round(seconds, 6), round(clock.idle, 6))
        checker.check(answer)
        checker.check(job.repeat(built))
        for path in filter(None, trace.answers):
            checker.check(pickle.loads(path.read_bytes()))
        if None in trace.answers:
            outcome.caveats = [*dict.fromkeys([*outcome.caveats, _NOT_PICKLED])]
        point.error, point.digest = checker.error, checker.digest
        outcome.points.append(point)
    outcome.packages = packages_since(known)
    yield tally
    if outcome.cause in _MAY_BE_VALGRINDS:
        if x := ladder.next_size(spent(outcome, "instructions"), workload.limits.budget):
            ladder.job(x).answer()  # if this fails too, the failure is the algorithm's
        outcome.end(Stop(Cause.UNMEASURED, f"{_ONLY_NATIVE}: {outcome.reason}"))
        yield tally


def _read_profiles(workload: Workload, tally: Tally, folder: Path, kept: Path | None) -> None:
    """Take the housekeeping off each count, and give each point its functions."""

    def read(number: int) -> str:
        return (folder / f"counts.{number}").read_text(encoding="utf-8", errors="replace")

    unsteady = functools.cache(lambda number: profiles.housekeeping(read(number)))
    for point, trace in zip(tally.outcome.points, tally.traces, strict=False):
        for quantity, numbers in trace.parts.items():
            setattr(point, quantity, getattr(point, quantity) - sum(map(unsteady, numbers)))
        point.housekeeping, point.functions = sum(map(unsteady, trace.parts["instructions"])), {}
        for quantity, numbers in trace.profiles.items():
            dumps = list(map(read, numbers))
            costs = (
                Counter(profiles.function_costs(dump, tally.names, workload.limits.names_native)) for dump in dumps
            )
            point.functions[quantity] = dict(sum(costs, Counter()))
            if kept:
                named = profiles.with_names(max(dumps, key=len), tally.names)
                write_atomically(kept / profile_name(workload.curve, quantity, point.x), named)
    if tally.outcome.points and not profiles.has_symbols("".join(map(read, tally.traces[0].parts["first_call"]))):
        tally.outcome.caveats.append(_NO_SYMBOLS)
