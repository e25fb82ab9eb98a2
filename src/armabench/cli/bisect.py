"""Find the first commit after GOOD that regresses by a hard case, a wrong answer, its cost, memory or accuracy."""

import argparse

from ..harness.analysis.allowed_growth import Thresholds
from ..harness.checkout import git
from ..harness.checkout.trees import repository_here
from ..harness.report import write
from ..harness.report.comparison import comparison_text
from ..harness.report.tables import printable
from ..harness.revisions.bisection import bisect
from .options import add_algorithms, add_build, add_out, add_scope, add_thresholds, subject_of, with_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("good", help="a revision from before the regression")
    parser.add_argument("bad", help="a later revision that has it")
    parser.add_argument("--metric", choices=("time", "instructions"), help="default: instructions")
    add_build(parser)
    add_thresholds(parser)
    add_algorithms(parser)
    add_scope(parser)
    add_out(parser)


def execute(given: argparse.Namespace) -> int:
    given.out.mkdir(parents=True, exist_ok=True)
    write.forget_comparison(given.out)
    options = with_table(given)
    thresholds, root, metric = Thresholds(options.threshold), repository_here(), options.metric or "instructions"
    found = bisect(subject_of(options, root), options.good, options.bad, metric, thresholds, options.out)
    write.write_comparison(found.comparison, options.out)
    print(comparison_text(found.comparison, options.out, options.verbose, advises=False))
    if len(found.suspects) > 1:
        titles = "; ".join(git.title(root, commit) for commit in found.suspects)
        print(
            printable(f"Commits that cannot be measured leave a range. The first bad commit is one of these: {titles}")
        )
        return 2
    if found.suspects:
        print(printable(f"First bad commit: {git.formatted(root, found.suspects[0], '%H %s')}"))
    elif found.comparison.exit_status == 0:
        print("The later revision is no worse than the earlier one, so there is nothing to bisect.")
    else:
        print("Could not tell whether the later revision is worse, so nothing was bisected.")
    return found.comparison.exit_status
