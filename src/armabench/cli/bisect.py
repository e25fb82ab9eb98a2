"""Find the first commit after GOOD that regresses by counts, memory, accuracy or a wrong answer."""

import argparse

from ..analysis.regressions import Thresholds
from ..report import write
from ..report.comparison import comparison_text
from ..report.tables import printable
from ..runner.comparing.bisect import bisect, title
from ..runner.comparing.sides import Subject
from ..runner.repository import git
from ..runner.repository.checkouts import repository_here
from .options import add_algorithms, add_build, add_out, add_thresholds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("good", help="a revision from before the regression")
    parser.add_argument("bad", help="a later revision that has it")
    add_build(parser)
    add_thresholds(parser)
    add_algorithms(parser)
    add_out(parser)


def execute(options: argparse.Namespace) -> int:
    thresholds, root = Thresholds(options.threshold), repository_here()
    options.out.mkdir(parents=True, exist_ok=True)
    write.forget_comparison(options.out)
    subject = Subject(root, options.methods, options.algorithm, build=options.build, problem=options.problem)
    found = bisect(subject, options.good, options.bad, thresholds, options.out)
    write.write_comparison(found.comparison, options.out)
    print(comparison_text(found.comparison))
    if len(found.suspects) > 1:
        titles = "; ".join(title(root, commit) for commit in found.suspects)
        print(
            printable(f"Commits that cannot be measured leave a range. The first bad commit is one of these: {titles}")
        )
        return 2
    if found.suspects:
        print(printable(f"First bad commit: {git.formatted(root, found.suspects[0], '%H %s')}"))
    elif not found.comparison.problems:
        print("BAD does not regress against GOOD, so there is nothing to bisect.")
    return found.comparison.exit_status
