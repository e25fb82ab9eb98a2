"""The panels and the table for a paper."""

import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from helpers import FIXTURE, armabench, judged_snapshot
from matplotlib.colors import to_rgb

from armabench.harness.records.result_files import read_run
from armabench.harness.records.runs import Snapshot
from armabench.harness.report import plots
from armabench.harness.report.entries import Fit
from armabench.harness.report.exports import latex_text, verdicts_latex
from armabench.harness.report.panels import colours_of

HOSTILE = '[a_b] $x^2$ \\input{none} 50% #&~ <|> "q" -- !` é λ 中\n'


@pytest.fixture(scope="module")
def document():
    return judged_snapshot(Snapshot([read_run(FIXTURE)]))


def texts_of(figure):
    figure.draw_without_rendering()
    return [text for text in figure.findobj(lambda each: hasattr(each, "get_text")) if text.get_visible()]


def test_each_panel_stands_alone(document):
    for plan in plots.plan_figures(document).values():
        for part in plan.layout.parts:
            figure = plan.layout.alone(part)
            (axes,), words = figure.axes, " ".join(text.get_text() for text in texts_of(figure))
            assert figure.get_figwidth() == 3.4 and axes.get_title() and axes.get_xlabel()
            assert "closed_form" not in words and not re.search(r"\^\d", words)
            box = figure.get_tightbbox()
            assert box.x0 > -0.01 and box.y0 > -0.01 and box.x1 < 3.41, part.name


def test_a_points_spread_runs_from_its_fastest_sample_to_their_median(document):
    (curve, outcome), *_ = ((c, o) for c, o in read_run(FIXTURE).outcomes.items() if c.metric == "time")
    entry = next(each for each in document.curves if (each.label, each.metric) == (curve.label, "time"))
    x, fastest, median = entry.spreads["seconds"][0]
    samples = next(point.seconds for point in outcome.points if point.x == x)
    assert fastest == min(samples) and sum(each < median for each in samples) <= len(samples) / 2


def test_no_power_is_shown_that_overhead_hides(document):
    entry = next(each for each in document.curves if (each.method, each.metric) == ("closed_form", "time"))
    assert entry.clear_power() == entry.exponent

    def first_power(overhead, exponent):
        points = [{**point, "first_call": overhead + point["seconds"]} for point in entry.points]
        fit = Fit(exponent=exponent, fitted_range=entry.fitted_range)
        return replace(entry, points=points, first_call=fit).clear_power("first_call")

    assert first_power(0, entry.exponent) == entry.exponent
    assert first_power(entry.points[-1]["seconds"], entry.exponent) is None and first_power(0, 0.64) is None


def test_a_method_that_was_asked_for_is_in_the_headline(document):
    curves = [replace(each, method="superfast") if each.method == "dense" else each for each in document.curves]

    def names(chosen):
        layout = plots.plan_figures(replace(document, curves=curves, chosen=chosen))["headline"].layout
        return {text.get_text() for text in texts_of(layout.together())}

    assert "superfast" in names(["superfast"]) - names([])


def test_the_colours_of_plugins_are_dark_and_distinct():
    colours = list(colours_of(map(str, range(20)), {}).values())
    assert len({*colours}) == 20
    assert all(0.3 * red + 0.59 * green + 0.11 * blue < 0.55 for red, green, blue in map(to_rgb, colours))


def test_latex_gets_no_command_from_a_users_text():
    commands = set(re.findall(r"\\([a-z]+)", latex_text(HOSTILE)))
    assert all(name.startswith("text") or name == "char" for name in commands)
    assert not re.search(r"(?<!\\)[$%#&_^~]", latex_text(HOSTILE))


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="pdflatex is absent")
def test_the_table_compiles(document, tmp_path):
    odd = [replace(each, method=HOSTILE, claim="my_size^1.5 log^2 n") for each in document.curves[:1]]
    (tmp_path / "verdicts.tex").write_text(verdicts_latex(replace(document, curves=document.curves * 8 + odd)))
    paper = r"\documentclass{article}\pdfpagewidth=50cm\begin{document}\input{verdicts}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True, input="")
    text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, text=True)
    assert r"\input{none} 50% #&" in text and text.count("confirmed") == 8 * len(document.curves) + 2


@pytest.mark.heavy
def test_a_users_matplotlib_settings_change_nothing(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nsavefig.bbox: tight\n")
    variables = {"MPLBACKEND": "module://not_installed.backend_inline", "MATPLOTLIBRC": str(tmp_path / "matplotlibrc")}
    for name, environment in (("plain", os.environ), ("odd", os.environ | variables)):
        done = armabench("report", FIXTURE, "--select", "dense", "--out", tmp_path / name, env=environment)
        assert done.returncode == 0
    assert (tmp_path / "odd" / "index.html").read_text() == (tmp_path / "plain" / "index.html").read_text()
    assert list((tmp_path / "odd" / "panels").glob("headline-1-*.pdf"))
