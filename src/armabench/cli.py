"""The armabench command. Exit status: 0 all is well, 1 something is refuted, wrong or slower, 2 it could not run."""

import argparse
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path

from . import __version__, load_model, predictor, shipped_models
from ._files import replacing
from .algorithms.registry import METHODS
from .report.coefficients import FORMATS, write_predictor

_OUT = Path("armabench-out")


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if arguments is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a cancelled job cleans up
        warnings.formatwarning = lambda message, *_, **__: f"armabench: warning: {message}\n"  # type: ignore[assignment]
    try:
        return options.command(options)
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0 if options.command is _predict else 2
    except (ValueError, OSError, RuntimeError, MemoryError, ArithmeticError) as error:
        print(f"armabench: error: {str(error) or type(error).__name__}", file=sys.stderr)
        return 1 if type(error) is ArithmeticError else 2
    except Exception:  # Python's own exit status, 1, would read as a regression
        traceback.print_exc()
        return 2
    except KeyboardInterrupt:
        advice = "; the finished curves are kept, and the same command resumes" * (options.command is _run)
        print(f"armabench: interrupted{advice}", file=sys.stderr)
        return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="armabench", description="Checked benchmarks of ARMA predictor algorithms.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: object, name: str, summary: str, more: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}. {more}")
        sub.set_defaults(command=function)
        return sub

    run = command(_run, "run", "measure the curves with asv, and report", "An interrupted run resumes by itself.")
    run.add_argument("--profile", choices=("quick", "full", "gate"), default="quick", help="default: quick")
    run.add_argument("--metric", choices=("time", "instructions"), default="time", help="default: time")
    claim = "the power of n that an --algorithm's cost is claimed to grow with"
    run.add_argument("--claim", type=float, action="append", default=[], metavar="EXPONENT", help=claim)
    run.add_argument("--select", default="", metavar="TEXT", help="only curves whose FAMILY/METHOD/SETTING holds TEXT")
    run.add_argument("--shard", type=_shard, default=(1, 1), metavar="I/N", help="part I of N, counted from 1")
    run.add_argument("--results", type=Path, metavar="DIR", help="where asv's files go (default: OUT/results)")
    report = command(_report, "report", "rebuild the report from result files, merging shards")
    report.add_argument("results", type=Path, nargs="*", help=f"files or folders (default: {_OUT}/results, or results)")
    compare = command(_compare, "compare", "compare two git revisions, or two stored results")
    for name in ("base", "head"):
        compare.add_argument(name, help="a revision, '.' for the working tree, or a result file or folder")
    compare.add_argument("--metric", choices=("time", "instructions"), help="default: both")
    growth = "allowed growth, for all or for a method (default: instructions 2, time 20, memory 10)"
    compare.add_argument("--threshold", action="append", default=[], metavar="[PATTERN=]PERCENT", help=growth)
    algorithm = "your own function, which takes (model, n) and returns the (n,d,d) coefficients"
    for sub in (run, compare):
        sub.add_argument("--methods", type=_names, default=[], metavar="A,B", help="default: all")
        sub.add_argument("--algorithm", action="append", default=[], metavar="FILE.py:FUNCTION", help=algorithm)
    for sub in (run, report, compare):
        sub.add_argument("--out", type=Path, default=_OUT, metavar="DIR", help=f"for the report (default: {_OUT})")
    command(_claims, "claims", "check the paper's statements numerically")
    command(_targets, "targets", "measure the speed and memory targets, as a Markdown table")
    convention = "The model is X_t = A_1 X_{t-1} + ... + Z_t + B_1 Z_{t-1} + ..., so the MA sign is plus, as in R."
    predict = command(_predict, "predict", "compute a model's predictor coefficients", convention)
    predict.add_argument("model", help=f"a JSON or TOML file with ar, ma and sigma; or {', '.join(shipped_models())}")
    predict.add_argument("-n", type=int, required=True, help="the number of past values")
    predict.add_argument("--method", choices=("auto", *METHODS), default="auto", help="default: auto")
    predict.add_argument("--out", type=Path, metavar="FILE", help="ending in .csv, .json, .npy or .txt")
    predict.add_argument("--format", choices=FORMATS, help="default: by the ending of --out, or a table")
    return parser


def _names(text: str) -> list[str]:
    if names := [name.strip() for name in text.split(",") if name.strip()]:
        return names
    raise argparse.ArgumentTypeError("expected method names, separated by commas")


def _shard(text: str) -> tuple[int, int]:
    from .measure.results import MAX_SHARDS

    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count) <= MAX_SHARDS):
        raise argparse.ArgumentTypeError(f"expected I/N with 1 <= I <= N <= {MAX_SHARDS}, not {text!r}")
    return int(index), int(count)


def _run(options: argparse.Namespace) -> int:
    from .measure import results, run
    from .measure.plan import Request
    from .report import write

    request = Request(options.profile, options.metric, options.methods, shard=options.shard, select=options.select)
    request = run.with_plugins(request, options.algorithm, options.claim)
    options.out.mkdir(parents=True, exist_ok=True)
    folder = options.results or options.out / "results"
    latest = results.read_run(run.run(request, folder))
    latest.about["shard"] = 1, 1  # a shard's own report does not miss the others
    stored, unreadable = results.read_runs([folder])
    for message in unreadable:
        run.say(f"armabench: warning: left out of the history: {message}")
    return _show(write.write_report(results.Snapshot([latest]), results.history(stored), [], options.out), options.out)


def _report(options: argparse.Namespace) -> int:
    from .measure import results, run
    from .report import write

    defaults = [path for path in (options.out / "results", _OUT / "results", Path("results")) if path.is_dir()]
    if not (options.results or defaults):
        raise ValueError("there are no results here; measure some with `armabench run`, or name their folder")
    stored, problems = results.read_runs(options.results or defaults[:1])
    if not stored:
        raise ValueError("; ".join(problems))
    snapshots = results.history(stored)
    if earlier := [snapshot.runs[0].revision for snapshot in snapshots[:-1]]:
        run.say(
            f"Judging revision {snapshots[-1].runs[0].revision}. Results of other code or machines are only in the "
            f"page's history: {', '.join(earlier)}. Name their files to judge them."
        )
    return _show(write.write_report(snapshots[-1], snapshots, problems, options.out), options.out)


def _show(document: dict[str, object], folder: Path) -> int:
    from .report.document import exit_status
    from .report.tables import verdict_summary

    print(f"{verdict_summary(document)}Report: {folder / 'index.html'}")
    return exit_status(document)


def _compare(options: argparse.Namespace) -> int:
    from .measure import compare, results, revisions
    from .report import tables, write

    thresholds, sides = compare.Thresholds(options.threshold), (options.base, options.head)
    stored = [
        side not in revisions.WORKING_TREE and not revisions.commit_of(side) and Path(side).exists() for side in sides
    ]
    options.out.mkdir(parents=True, exist_ok=True)
    if all(stored):
        base, head = (results.read_latest(Path(side), options.methods, options.metric) for side in sides)
        comparison = compare.compare_stored(base, head, thresholds)
    elif any(stored):
        raise ValueError(f"{sides[stored.index(False)]!r} is not a stored result; give two results or two revisions")
    else:
        comparison = revisions.compare_revisions(*sides, options.methods, options.algorithm, options.metric, thresholds)
    write.write_comparison(comparison, options.out)
    print(tables.comparison_summary(comparison), end="")
    return 1 if comparison.regressions else 0


def _claims(_: argparse.Namespace) -> int:
    from .report.tables import text_table
    from .theory.claims import check_claims

    claims = check_claims()
    rows = [
        (
            c.statement,
            c.measured,
            f"{c.figure:.1e}",
            "holds" if c.holds else "fails",
            "yes" if c.as_documented else "NO",
        )
        for c in claims
    ]
    print(text_table(("statement", "what was measured", "discrepancy", "result", "as documented"), rows))
    return 0 if all(claim.as_documented for claim in claims) else 1


def _targets(_: argparse.Namespace) -> int:
    from .measure.targets import measure_targets

    print("| what | measured | target | met |\n|---|---|---|---|")
    for target in measure_targets():
        measured = "the rival is not installed" if target.measured is None else f"{target.measured:.3g} {target.unit}"
        bound = f"{'at most' if target.at_most else 'over'} {target.bound:g}"
        print(f"| {target.what} | {measured} | {bound} | {'yes' if target.met else 'no'} |", flush=True)
    return 0


def _predict(options: argparse.Namespace) -> int:
    ending = options.out.suffix.lower().lstrip(".").replace("txt", "table") if options.out else "table"
    if (kind := options.format or ending) not in FORMATS:
        raise ValueError(f"--out must end in .csv, .json, .npy or .txt, or come with --format; got {options.out}")
    if kind == "npy" and not options.out:
        raise ValueError("--format npy is binary, so it needs --out FILE")
    if options.out and options.out.resolve() == Path(options.model).resolve():
        raise ValueError("--out is the model file itself; choose another name")
    result = predictor(load_model(options.model), options.n, options.method)
    if options.out:
        with replacing(options.out) as file:
            write_predictor(result, kind, file)
    else:
        write_predictor(result, kind, sys.stdout.buffer)
        sys.stdout.flush()
    return 0
