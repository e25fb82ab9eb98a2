"""Helpers for the tests that run the command."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FIXTURE = ROOT / "tests" / "fixtures" / "format-1.json"
COMMAND = [sys.executable, "-m", "armabench"]


def armabench(*arguments, cwd=None, env=None):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True, timeout=900
    )


def commit_all(folder):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--allow-empty", "-m", "a commit"]):
        subprocess.run([*git, *command], cwd=folder, check=True)


def verdicts(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads((folder / "verdicts.json").read_text(), parse_constant=refuse)


def edited_fixture(path, edit=lambda document: None):
    """Write the stored result, changed by edit(document), to `path`."""
    document = json.loads(FIXTURE.read_text())
    edit(document)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document))
    return path


def scale(document, method, quantity, factor):
    """Multiply one method's stored values by factor(n)."""
    for name, row in document["results"].items():
        if f"_{method}_" in name and name.endswith(quantity):
            factors = [factor(int(n)) for n in row[1][-1]]
            row[0] = [value * f for value, f in zip(row[0], factors, strict=True)]
            if quantity == "seconds":
                row[11] = [samples and [s * f for s in samples] for samples, f in zip(row[11], factors, strict=True)]
