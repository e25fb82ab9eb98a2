"""The two steps of the GitHub action. `measure` runs the project's code and has no token; `publish` is the reverse."""

import argparse
import os
from pathlib import Path
from types import ModuleType

from .._files import write_atomically
from ..harness.checkout import git
from ..harness.checkout.trees import repository_here
from ..harness.records.result_files import copy_results, read_runs
from ..harness.records.runs import history
from ..harness.report import write
from ..harness.report.summary import drift_lines
from ..harness.report.tables import fenced, markdown_text
from ..harness.revisions import github
from ..harness.revisions.github import LEGS, PAGE, RESULTS, Event, Proposal
from ..harness.runner.identity import on_this_history
from ..harness.worker.progress import say
from . import compare, run
from .options import add_out
from .report import judge

_VERDICT = "verdict.md"  # what `measure` leaves for `publish`
_LONGEST_TEXT = 60_000  # characters; GitHub takes 65,536 in a comment
_MOST_MARKS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("step", choices=("measure", "publish"))
    parser.add_argument("--metric", choices=("time", "instructions"), help="default: that of [tool.armabench]")
    parser.add_argument("--branch", default="armabench-history", help="for the history (default: armabench-history)")
    add_out(parser)


def execute(options: argparse.Namespace) -> int:
    event = None
    try:
        if options.step == "measure":
            (options.out / _VERDICT).unlink(missing_ok=True)
        event = Event.of_this_job()
        github.trust_checkout()
        if not (event.proposal or event.is_on_default_branch):
            _summarize("Nothing was measured, since the history follows only the default branch.")
            return 0
        if options.step == "measure":
            return _measure(event.proposal, options)
        if event.proposal:
            _comment(event, event.proposal, options)
        else:
            _add_to_history(options)
        return 0
    except Exception as error:
        failure = f"## armabench could not {options.step}\n\n{fenced(str(error)[-_LONGEST_TEXT // 2 :], 'text')}\n"
        _summarize(failure)
        if event and options.step == "measure":
            write_atomically(options.out / _VERDICT, failure)
        raise


def _measure(request: Proposal | None, options: argparse.Namespace) -> int:
    for name in ("GH_TOKEN", "GITHUB_TOKEN"):  # which a workflow may have set for all of its steps
        os.environ.pop(name, None)
    if request:
        status = _execute(compare, [request.base_of_checkout(repository_here()), "HEAD"], options)
    else:
        status = _execute(run, ["--revisions", "HEAD"], options)
    text = _shortened((options.out / ("comparison.md" if request else "summary.md")).read_text(encoding="utf-8"))
    write_atomically(options.out / _VERDICT, text)
    _summarize(text)
    return status


def _execute(command: ModuleType, words: list[str], options: argparse.Namespace) -> int:
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    shared = argparse.Namespace(metric=options.metric, out=options.out, verbose=options.verbose)
    return command.execute(parser.parse_args(words, shared))


def _shortened(markdown: str) -> str:
    """The text without its unchanged rows if it is too long, and if need be without its last paragraphs."""
    if len(markdown) <= _LONGEST_TEXT:
        return markdown
    kept = markdown.partition("<details>")[0][:_LONGEST_TEXT].rpartition("\n")[0]
    return f"{kept}\n\nThe rest is in the job's artifact.\n"


def _summarize(markdown: str) -> None:
    if path := os.environ.get("GITHUB_STEP_SUMMARY"):
        with open(path, "a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(f"{markdown}\n")


def _comment(event: Event, request: Proposal, options: argparse.Namespace) -> None:
    if request.number is None:
        say("A merge queue, or a pull request from a fork, gets no comment; the verdict is in the job's summary.")
        return
    path = options.out / _VERDICT
    verdict = path.read_text(encoding="utf-8") if path.exists() else "## armabench did not finish\n"
    # Each job, each project of a repository, and each leg of a matrix keeps a comment of its own.
    leg = github.leg_name()
    topic = f"{os.environ.get('GITHUB_JOB')} {Path.cwd().relative_to(repository_here())} {options.metric} {leg}".strip()
    footer = markdown_text(f"For commit {request.head}{leg and f', in the leg {leg}'}.")
    try:
        github.keep_comment(event.repository, request.number, topic, f"{verdict}\n{footer}\n")
    except github.CannotComment as refusal:
        say(f"armabench: warning: no comment was written, which takes `pull-requests: write`. {refusal}")


def _add_to_history(options: argparse.Namespace) -> None:
    measured, root = options.out / RESULTS, repository_here()
    if not any(path for path in measured.glob("*/*-*.json") if not path.stem.endswith("-partial")):
        say("Nothing was measured, so the history stays as it is.")
        return
    report, home = options.out / "history", Path(LEGS, leg) if (leg := github.leg_name()) else Path()
    message = f"Add {git.title(root, 'HEAD')}"
    github.update_branch(root, options.branch, message, lambda checkout: _update(measured, report, checkout / home))
    _summarize(f"The history is in {markdown_text(home / PAGE)}, on the branch {markdown_text(options.branch)}.")
    _summarize((report / "drift.md").read_text(encoding="utf-8"))


def _update(measured: Path, report: Path, checkout: Path) -> None:
    copy_results(measured, checkout / RESULTS)
    runs, problems = read_runs([checkout / RESULTS])
    kept, others = on_this_history(runs, Path.cwd())
    # A later push may have won the race, and HEAD does not descend from that. Any other such commit was discarded.
    tip = github.remote_tip(repository_here(), os.environ["GITHUB_REF"])
    snapshots = history([*kept, *(each for each in others if each.commit == tip)])
    document = judge(snapshots[-1], problems, snapshots)
    write.write_report(document, report)
    marks = (f"- {markdown_text(line)}\n" for line in drift_lines(document)[:_MOST_MARKS])
    write_atomically(report / "drift.md", "".join(marks))
    write_atomically(checkout / PAGE, (report / PAGE).read_bytes())
