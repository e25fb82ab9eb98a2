"""Helpers for the tests that run the command."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import armabench as ab
from armabench.harness.checkout.evidence import Evidence
from armabench.harness.checkout.installation import Installation
from armabench.harness.report.document import build_document
from armabench.harness.workloads.named_algorithm import NamedAlgorithm
from armabench.harness.workloads.request import workloads_of
from armabench.harness.workloads.sources import Source
from armabench.suite.arma_suite import SUITE, presentation_for

ROOT = Path(__file__).resolve().parents[1]
FIXTURE = ROOT / "tests" / "fixtures" / "format-1.json"
RIGHT = "import armabench as ab\ndef f(model, n): return ab.predictor(model, n).coefficients\n"
WRONG = RIGHT.replace("return", "return 2 *")
COMMAND = [sys.executable, "-m", "armabench"]


def armabench(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)


def git(folder, *arguments, **variables):
    settings = "user.name=test", "user.email=test@example.org", "commit.gpgsign=false", "protocol.file.allow=always"
    command = ["git", *(part for each in settings for part in ("-c", each)), *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, text=True, env=os.environ | variables).strip()


def write(folder, files):
    """A value that is a Path becomes a symbolic link to it."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.symlink_to(content) if isinstance(content, Path) else path.write_text(content, encoding="utf-8")
    return folder


def commit_all(folder, files=None, subject="a commit", **variables):
    folder.mkdir(parents=True, exist_ok=True)
    write(folder, files or {})
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--allow-empty", "-m", subject]):
        git(folder, *command, **variables)
    return git(folder, "rev-parse", "HEAD")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_on_side(repository, revision, program, scratch, entries=("mylib",), command="", requirements=()):
    """What a program prints in a revision's own environment, and the evidence that it leaves."""
    before, side = (
        contents(repository),
        Installation(repository, revision, Path(tempfile.mkdtemp(dir=scratch)).resolve()),
    )
    side.complete(
        [side.tree / each if isinstance(each, Path) else each for each in entries], command, requirements, revision
    )
    variables = os.environ | side.environment.variables(is_logged=True)
    finished = subprocess.run(
        [side.environment.python, "-c", program], cwd=side.tree, env=variables, stdout=subprocess.PIPE
    )
    assert contents(repository) == before
    return finished.stdout.decode().strip(), Evidence(side)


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


def planned(request):
    return workloads_of(request, SUITE)


def plugin(algorithm, problem=None):
    """A function, an Algorithm or the text of a source, as a plan names it."""
    if isinstance(algorithm, str):
        return NamedAlgorithm(SUITE, "f", Source.parse(algorithm), problem=problem)
    algorithm = algorithm if isinstance(algorithm, ab.Algorithm) else ab.Algorithm(algorithm)
    return NamedAlgorithm(SUITE, "f", algorithm, problem=problem)


def judged_snapshot(snapshot, problems=(), history=()):
    return build_document(snapshot, presentation_for(snapshot), list(problems), history)
