"""Check the paper's statements numerically."""

import argparse

from ..report.tables import text_table
from ..theory.claims import check_claims


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def execute(options: argparse.Namespace) -> int:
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
