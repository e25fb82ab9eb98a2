"""The first sentences, on planted costs whose crossovers are known."""

import csv
import io

import pytest
from helpers import judged_snapshot, write

from armabench.algorithms.registry import METHODS
from armabench.harness.records.causes import Cause
from armabench.harness.records.curves import Curve, Outcome, Point
from armabench.harness.records.runs import Metadata, Run, Snapshot
from armabench.harness.report.exports import points_csv
from armabench.harness.report.page import render_page
from armabench.harness.report.panels import colours_of
from armabench.harness.report.summary import markdown_summary, opening, terminal_summary
from armabench.suite.arma_suite import SUITE
from armabench.suite.report.presentation import ArmaPresentation
from armabench.suite.settings import name_models

SIZES = tuple(2**k for k in range(2, 21))
# The claim, the repeat call's cost, what a first call adds to it, and the largest n.
COSTS = {
    "closed_form": (1, lambda n: 1e-8 * n, 1e-4, 2**20),
    "durbin_levinson": (2, lambda n: 1e-9 * n * n, 0, 2**13),
    "dense": (3, lambda n: 1e-9 * n**3, 0, 2**10),
}


def document(costs=COSTS, settings=("d=1 K=1 m=1", "d=2 K=2 m=1"), wrong="", **metadata):
    outcomes = {}
    for setting in settings:
        for method, (claim, cost, extra, top) in costs.items():
            points = [Point(n, 0, seconds=[cost(n)] * 3, first_call=[cost(n) + extra] * 3) for n in SIZES if n <= top]
            for point in points:
                point.first_answer, point.preparation = point.seconds, [extra or 1e-9]
            cause = Cause.WRONG if method == wrong else Cause.NONE
            outcomes[Curve("scaling", method, setting, "time", SIZES, claim)] = Outcome(cause, "", points, "one")
    return judged_snapshot(Snapshot([Run("f" * 40, 0, 0, {}, outcomes, Metadata(3, **metadata))]), [])


def test_the_claims_the_crossovers_and_the_speed_ups():
    assert opening(document()) == [
        "closed form: the claim of n is confirmed at both settings, by time. The measured power is 1.00.",
        "Durbin-Levinson: the claim of n^2 is confirmed at both settings, by time. The measured power is 2.00.",
        "dense solve: the claim of n^3 is confirmed at both settings, by time. The measured power is 3.00.",
        "On a first call at d=1 K=1 m=1, the closed form beats Durbin-Levinson from n = 512. "
        "It is 370 times as fast at n = 8,192.",
        "On a first call at d=1 K=1 m=1, the closed form beats the dense solve from n = 64. "
        "It is 9,700 times as fast at n = 1,024.",
    ]


def test_a_page_opens_with_them_and_a_terminal_ends_on_them():
    found = document()
    sentences = opening(found)
    assert " ".join(markdown_summary(found).split()).startswith(" ".join(sentences))
    assert " ".join(terminal_summary(found).split()).endswith(" ".join([*sentences, "Verdicts: 6 confirmed"]))
    page = render_page(found, {}, {})
    assert all(0 < page.index(sentence) < page.index("<nav>") for sentence in sentences)


def test_bad_news_comes_first():
    assert opening(document(wrong="dense"))[0].startswith("dense gave a WRONG answer at d=1 K=1 m=1")
    first, second, *_ = opening(document(COSTS | {"durbin_levinson": (1, *COSTS["durbin_levinson"][1:])}))
    assert first == "Durbin-Levinson: the claim of n is REFUTED at both settings, by time. The measured power is 2.00."
    assert second.startswith("closed form: the claim of n is confirmed")


def test_they_are_about_the_users_algorithm_or_model():
    claims, *races = opening(document(COSTS | {"mine": (2, lambda n: 1e-9 * n * n, 0, 2**13)}, named=["mine"]))
    assert claims == "mine: the claim of n^2 is confirmed at both settings, by time. The measured power is 2.00."
    assert "mine is 370 times as slow as the closed form" in races[0]
    assert "mine cannot be told from Durbin-Levinson" in races[1]
    found = document(settings=["model=own"], models={"own": {"ar": [], "ma": [], "sigma": [[1, 0], [0, 1]]}})
    assert all("n the model own" in sentence for sentence in opening(found)[:2])
    assert {row["d"] for row in csv.DictReader(io.StringIO(points_csv(found)))} == {"2"}


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["a/model.toml", "b/model.toml"], ["a_model", "b_model"]),
        (["a/x/m.toml", "b/x/m.toml", "c.toml"], ["a_m", "b_m", "c"]),
    ],
)
def test_model_files_of_one_name_are_told_apart(tmp_path, files, names):
    write(tmp_path, dict.fromkeys(files, "ar = [0.5]"))
    assert list(name_models([str(tmp_path / file) for file in files])) == names


def test_no_two_methods_share_a_colour():
    methods = [*SUITE.methods, *(f"mine{i}" for i in range(20))]
    colours = colours_of(methods, ArmaPresentation.colours)
    assert len({colours[name] for name in methods}) == len(methods)
    assert all(colours_of([name], ArmaPresentation.colours)[name] == colours[name] for name in METHODS)
