"""Measure the curves with asv, and report. An interrupted run resumes by itself."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..harness.records.causes import Cause
from ..harness.records.result_files import read_run, read_runs
from ..harness.records.runs import MAX_SHARDS, Snapshot, history
from ..harness.report import write
from ..harness.runner.planning.algorithms import with_plugins
from ..harness.runner.progress import say
from ..harness.runner.recording import run
from ..harness.runner.recording.ancestry import on_this_history
from ..suite.arma_suite import SUITE
from ..suite.report.presentation import presentation_for
from .options import add_algorithms, add_out, add_scope, add_verbose, scope_of, sources_of
from .report import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", choices=("quick", "full", "gate"), default="quick", help="default: quick")
    parser.add_argument("--metric", choices=("time", "instructions"), default="time", help="default: time")
    claim = "how an --algorithm's cost grows: a power of n, or text such as 'n log n' or 'n^2 d^3'"
    parser.add_argument("--claim", action="append", default=[], metavar="CLAIM", help=claim)
    bound = "an upper bound on how its peak memory grows, written as a --claim is, or as 'O(1)'"
    parser.add_argument("--memory-claim", action="append", default=[], metavar="CLAIM", help=bound)
    add_scope(parser)
    parser.add_argument("--shard", type=_shard, default=(1, 1), metavar="I/N", help="part I of N, counted from 1")
    parser.add_argument("--results", type=Path, metavar="DIR", help="where asv's files go (default: OUT/results)")
    add_algorithms(parser)
    add_out(parser)
    add_verbose(parser)


def execute(options: argparse.Namespace) -> int:
    request = replace(
        scope_of(options), profile=options.profile, metric=options.metric, methods=options.methods, shard=options.shard
    )
    request, probes, named = with_plugins(
        request, SUITE, sources_of(options), options.claim, options.problem, options.memory_claim
    )
    options.out.mkdir(parents=True, exist_ok=True)
    folder = options.results or options.out / "results"
    latest = read_run(run.run(request, SUITE, folder, probes, named if options.shard[1] == 1 else []))
    latest.metadata.shard = 1, 1  # a shard's own report does not miss the others
    stored, unreadable = read_runs([folder])
    for message in unreadable:
        say(f"armabench: warning: left out of the history: {message}")
    own = [
        each
        for curve, each in latest.outcomes.items()
        if curve.method in named and each.cause is not Cause.FAULTY_PROBLEM
    ]
    if any(each.status in ("wrong", "failed") for each in own) and all(
        each.is_checked for each in request.outlines.values()
    ):
        say("`armabench check` finds an algorithm's simplest failure.")
    snapshots = history(on_this_history(stored, folder)[0])
    snapshot = Snapshot([latest])
    return show(write.write_report(snapshot, presentation_for(snapshot), snapshots, [], options.out), options)


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count) <= MAX_SHARDS):
        raise argparse.ArgumentTypeError(f"expected I/N with 1 <= I <= N <= {MAX_SHARDS}, not {text!r}")
    return int(index), int(count)
