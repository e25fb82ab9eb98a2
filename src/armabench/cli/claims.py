"""Check the paper's statements numerically."""

import argparse

from ..harness.report.tables import text_table
from ..theory.claims import Statement, check_claims


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command takes no arguments."""


def execute(options: argparse.Namespace) -> int:
    statements = check_claims()
    rows = [_row(statement) for statement in statements]
    print(text_table(("statement", "what was measured", "discrepancy", "result", "as documented"), rows))
    if all(statement.as_documented for statement in statements):
        print("Every row is as documented: those that fail are misprints, which docs/mathematics.md corrects.")
        return 0
    return 1


def _row(statement: Statement) -> tuple[str, ...]:
    result = "holds" if statement.holds else "fails"
    as_documented = "yes" if statement.as_documented else "NO"
    return statement.name, statement.measured, f"{statement.figure:.1e}", result, as_documented
