"""Measure the curves with asv, and report. An interrupted run resumes by itself."""

import argparse
import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..harness.checkout import git
from ..harness.checkout.trees import repository_here
from ..harness.records.causes import Cause
from ..harness.records.result_files import read_run, read_runs
from ..harness.records.runs import MAX_SHARDS, Snapshot, history
from ..harness.report.entries import Document
from ..harness.revisions.backfill import revisions_in, run_revisions
from ..harness.runner import recording
from ..harness.runner.identity import on_this_history
from ..harness.runner.planning import Declarer, declaring_here, with_plugins
from ..harness.runner.server_tasks import Declaration
from ..harness.worker.progress import say
from ..harness.workloads.request import Request
from ..suite.arma_suite import SUITE
from .options import (
    add_against,
    add_algorithms,
    add_build,
    add_out,
    add_scope,
    scope_of,
    sources_of,
    subject_of,
    with_table,
)
from .report import judge, reference_of, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    profile = "default: quick; but gate for --revisions or a project's table, if there is no claim to judge"
    parser.add_argument("--profile", choices=("quick", "full", "gate"), help=profile)
    parser.add_argument("--metric", choices=("time", "instructions"), help="default: time")
    claim = "how an --algorithm's cost grows, as in 'O(1)', 'n log n', 'n^2 d^3' or '2^n'; without one, run names it"
    parser.add_argument("--claim", action="append", default=[], metavar="CLAIM", help=claim)
    bound = "an upper bound on how its peak memory grows, written as a --claim is"
    parser.add_argument("--memory-claim", action="append", default=[], metavar="CLAIM", help=bound)
    add_scope(parser)
    revisions = "build and measure this revision, or A..B along first parents, unless it is stored; may be repeated"
    parser.add_argument("--revisions", action="append", default=[], metavar="RANGE", help=revisions)
    add_build(parser)
    parser.add_argument("--shard", type=_shard, default=(1, 1), metavar="I/N", help="part I of N, counted from 1")
    parser.add_argument("--results", type=Path, metavar="DIR", help="where asv's files go (default: OUT/results)")
    add_algorithms(parser)
    add_against(parser)
    add_out(parser)


def execute(given: argparse.Namespace) -> int:
    options = with_table(given)
    is_tracking = bool(options.revisions) or options.algorithm != given.algorithm
    plan, folder = functools.partial(_plan, options, is_tracking), options.results or options.out / "results"
    other = reference_of(options.against)  # before any measuring, in case it cannot be read
    options.out.mkdir(parents=True, exist_ok=True)
    if options.revisions or options.build:
        return _run_revisions(options, lambda declare: plan(declare)[::2], folder, other)
    with declaring_here(SUITE) as declare:
        request, declared, named = plan(declare)
    return _report(options, [recording.run(request, SUITE, folder, declared, named)], folder, [], other)


def _plan(
    options: argparse.Namespace, is_tracking: bool, declare: Declarer
) -> tuple[Request, list[Declaration], list[str]]:
    """The request, what its plug-ins declare, and the algorithms that must be measured."""
    request = replace(scope_of(options), profile=options.profile or "quick", metric=options.metric or "time")
    request = replace(request, shard=options.shard)
    claims = options.claim, options.memory_claim
    request, declared, named = with_plugins(request, SUITE, sources_of(options), options.problem, declare, *claims)
    has_claims = any(
        (request.plugins[name].claim, request.plugins[name].memory_claim) != (None, None) for name in named
    )
    if is_tracking and not (has_claims or options.profile):
        request = replace(request, profile="gate")
    if options.revisions or (is_tracking and not has_claims):  # the built-in methods are no part of this history
        request = replace(request, methods=request.methods or named, beside_plugins=False)
    return request, declared, named if options.shard[1] == 1 else []


def _run_revisions(options: argparse.Namespace, planner: Callable, folder: Path, other: Document | None) -> int:
    root = repository_here()
    subject, revisions = subject_of(options, root), revisions_in(root, options.revisions or ["."])
    filled = run_revisions(subject, revisions, planner, folder)
    if not filled.files:
        raise ValueError(
            f"no revision could be measured; in {git.title(root, revisions[0])}, {filled.stepped_over[revisions[0]]}"
        )
    if filled.stepped_over:
        print(f"Stepped over: {'; '.join(git.title(root, revision) for revision in filled.stepped_over)}.")
    problems = ["the newest revision could not be measured"] if revisions[0] in filled.stepped_over else []
    return _report(options, list(filled.files.values()), folder, problems, other)


def _report(
    options: argparse.Namespace, files: list[Path], folder: Path, problems: list[str], other: Document | None
) -> int:
    """Judge the first of this run's files. The folder's other results are its history."""
    latest, *earlier = map(read_run, files)
    latest.metadata.shard = 1, 1  # a shard's own report does not miss the others
    stored, unreadable = read_runs([folder])
    for message in unreadable:
        say(f"armabench: warning: left out of the history: {message}")
    for each in earlier:
        for curve, outcome in each.outcomes.items():
            if outcome.status in ("wrong", "failed"):
                say(f"At {each.revision}, {curve.label} has no cost, since {outcome.reason}")
    own = [outcome for curve, outcome in latest.outcomes.items() if curve.method in latest.metadata.named]
    failures = [each for each in own if each.status in ("wrong", "failed") and each.cause is not Cause.FAULTY_PROBLEM]
    if failures and all(each.has_check for each in own):
        say("`armabench check` may find a simpler case of that failure. It makes only one call on each input.")
    kept, others = on_this_history(stored, folder)
    asked_for = {each.commit for each in (latest, *earlier)}  # a release may lie on another branch
    snapshots = history([*kept, *(each for each in others if each.commit in asked_for)])
    return show(judge(Snapshot([latest]), problems, snapshots, other), options.out, options.verbose)


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count) <= MAX_SHARDS):
        raise argparse.ArgumentTypeError(f"expected I/N with 1 <= I <= N <= {MAX_SHARDS}, not {text!r}")
    return int(index), int(count)
