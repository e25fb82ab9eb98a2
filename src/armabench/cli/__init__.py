"""The armabench command. Exit status: 0 all is well, 1 something is refuted, wrong or slower, 2 it could not tell."""

import argparse
import atexit
import gc
import importlib
import io
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Sequence

from .. import __version__

# Each is a module with add_arguments(parser) and execute(options). Only the one that runs is loaded.
COMMANDS = {
    "run": "measure the curves with asv, and report",
    "report": "rebuild the report from result files, merging shards",
    "compare": "compare two git revisions, or two stored results",
    "check": "test an algorithm's answers on hard cases",
    "bisect": "find the first commit that regresses",
    "ci": "gate a pull request, or extend the history, in a GitHub Actions job",
    "claims": "check the paper's statements numerically",
    "targets": "measure the speed and memory targets, as a Markdown table",
    "compile": "compile every kernel ahead, for an image or for CI",
    "predict": "compute a model's predictor coefficients",
}


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        gc.set_threshold(100_000)  # a command makes many objects and little garbage
        atexit.register(gc.freeze)  # or Python would take them all apart before it exits
        if "predict" not in sys.argv[1:2]:  # nothing else has work for OpenBLAS's threads, which spin when they start
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    options = build_parser(sys.argv[1:] if arguments is None else arguments).parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name need not fit the terminal's encoding
    if "MPLBACKEND" in os.environ and "ipykernel" not in sys.modules:
        os.environ["MPLBACKEND"] = "agg"  # matplotlib refuses to load if it lacks the one that Jupyter passes down
    if arguments is None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _cancel)
        warnings.formatwarning = lambda message, *_, **__: f"armabench: warning: {message}\n"  # type: ignore[assignment]
    try:
        return options.execute(options)
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0 if options.command == "predict" else 2
    except (ValueError, OSError, RuntimeError, MemoryError, ArithmeticError) as error:
        if options.verbose:
            traceback.print_exc()
        print(f"armabench: error: {_message(error)}", file=sys.stderr)
        return 1 if type(error) is ArithmeticError else 2
    except Exception:  # Python's own exit status, 1, would read as a regression
        traceback.print_exc()
        return 2
    except KeyboardInterrupt:
        resumes = options.command in ("run", "targets")
        advice = "; the finished curves are kept, and the same command resumes" if resumes else ""
        print(f"armabench: interrupted{advice}", file=sys.stderr)
        return 2


def _cancel(*_: object) -> None:
    """End every process that the command has started, or that one of its threads still starts, and then clean up."""
    from ..harness.worker.supervisor import kill_descendants

    def keep_killing() -> None:
        while True:
            kill_descendants(os.getpid())
            time.sleep(0.1)

    for number in (signal.SIGINT, signal.SIGTERM):  # a runner sends both, and the second must not stop the cleaning
        signal.signal(number, lambda *_: None)
    kill_descendants(os.getpid())
    threading.Thread(target=keep_killing, daemon=True).start()
    raise KeyboardInterrupt


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or type(error).__name__


def build_parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    """Build the parser, with the options of only those commands that `arguments` name."""
    parser = argparse.ArgumentParser(
        prog="armabench", description="Checked benchmarks of ARMA predictors, and of your own problems."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name in arguments:
            module = importlib.import_module(f".{name}", __name__)
            command.description = module.__doc__
            command.set_defaults(execute=module.execute)
            module.add_arguments(command)
            command.add_argument("--verbose", action="store_true", help="print every row, and an error's traceback")
    return parser
