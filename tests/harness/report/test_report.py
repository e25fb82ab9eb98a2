import csv
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from helpers import FIXTURE, ROOT, edited_fixture, judged_snapshot, scale, verdicts

from armabench import cli
from armabench.harness.records.result_files import read_run, read_runs
from armabench.harness.records.runs import history
from armabench.harness.report.exports import verdicts_xml
from armabench.harness.report.summary import markdown_summary, terminal_summary
from armabench.harness.report.tables import markdown_text, rounded

MARKUP = "=<img src=x onerror=alert(1)></td>&|$\\x$\x1b"
BROWSER = shutil.which("google-chrome") or shutil.which("chromium")


def document_of(folder):
    runs, problems = read_runs([folder])
    return judged_snapshot(history(runs)[-1], problems)


def test_format_1_opens_whole():
    """Every later version must pass this with the fixture as it is."""
    stored, run = json.loads(FIXTURE.read_text()), read_run(FIXTURE)
    values = sum(value == value for row in stored["results"].values() for value in row[0])
    assert sum(len(point.values()) for outcome in run.outcomes.values() for point in outcome.points) == values
    judged = {(c.method, c.metric): (c.claimed, c.verdict) for c in document_of(FIXTURE).curves}
    for metric in ("time", "instructions"):
        for claim, method in enumerate(("closed_form", "durbin_levinson", "dense"), 1):
            assert judged[method, metric] == (claim, "confirmed")


def test_format_2_opens_whole():
    """Every later version must pass this with the fixture as it is."""
    path = FIXTURE.with_name("format-2.json")
    stored, run = json.loads(path.read_text()), read_run(path)
    points = [point for outcome in run.outcomes.values() for point in outcome.points]
    assert sum(len(point.values()) for point in points) == sum(
        v == v for row in stored["results"].values() for v in row[0]
    )
    assert all(point.functions and point.first_call > point.instructions for point in points)
    (curve,) = document_of(path).curves
    assert (curve.claim, curve.claimed, curve.params) == ("n log n", 1, {"model": "lake_huron"})
    assert run.metadata.lineage and document_of(path).models["lake_huron"]["ar"]


def test_times_of_format_2_open_whole():
    """Every later version must pass this with the fixture as it is."""
    path = FIXTURE.with_name("format-2-3a3818e.json")
    stored, run = json.loads(path.read_text()), read_run(path)
    points = [point for outcome in run.outcomes.values() for point in outcome.points]
    values = [value for row in stored["results"].values() for value in row[0]]
    assert sum(len(point.values()) for point in points) == sum(value == value for value in values)
    assert run.commit.startswith("3a3818e") and all(point.first_call and point.seconds for point in points)
    assert {curve.name: [each.status, each.reason] for curve, each in run.outcomes.items()} == stored["armabench"][
        "outcomes"
    ]


def test_format_3_opens_whole():
    """Every later version must pass this with the fixture as it is. It is Durbin-Levinson claimed as n, under load."""
    path = FIXTURE.with_name("format-3.json")
    stored, (outcome,) = json.loads(path.read_text()), read_run(path).outcomes.values()
    values = [value for row in stored["results"].values() for value in row[0]]
    assert sum(len(point.values()) for point in outcome.points) == sum(value == value for value in values)
    assert outcome.waited == pytest.approx(0.82, abs=0.01) and len(outcome.again.points) > 10
    (curve,) = document_of(path).curves
    assert curve.verdict == "refuted" and "two separate measurements" in curve.reason


def test_a_plugins_result_of_ce71cd8_opens_whole():
    """Every later version must pass this with the fixture as it is. It is a run with --problem and --model."""
    path = FIXTURE.with_name("format-3-ce71cd8.json")
    stored, run = json.loads(path.read_text()), read_run(path)
    values = [value for row in stored["results"].values() for value in row[0]]
    points = [point for outcome in run.outcomes.values() for point in outcome.points]
    assert sum(len(point.values()) for point in points) == sum(value == value for value in values)
    document = document_of(path)
    assert {(curve.method, curve.problem, curve.verdict) for curve in document.curves} == {
        (method, "solve", "confirmed") for method in ("solve", "armabench.solve")
    }
    assert document.named == ["armabench.solve"] and document.models["lake_huron"]["ar"]
    assert all(race.interval[1] / race.interval[0] < 1.9**2 for race in document.races), "they were timed in turns"


def test_format_4_opens_whole():
    """Every later version must pass this with the fixture as it is. It is a user's problem, with a claim in k."""
    path = FIXTURE.with_name("format-4.json")
    stored, run = json.loads(path.read_text()), read_run(path)
    values = [value for row in stored["results"].values() for value in row[0]]
    points = [point for outcome in run.outcomes.values() for point in outcome.points]
    assert sum(len(point.values()) for point in points) == sum(value == value for value in values)
    assert all(len(outcome.inputs) == 4 and not outcome.has_check for outcome in run.outcomes.values())
    document = document_of(path)
    *along_n, sweep = document.curves
    assert [curve.params for curve in along_n] == [{"k": k, "kind": "a b"} for k in (1, 2, 4, 8)]
    assert (sweep.problem, sweep.axis, sweep.params, sweep.tolerance) == ("sums", "k", {"kind": "a b", "n": 8000}, 1e-3)
    assert sweep.unchecked and document.laws[0].letters == ("n", "k")


def test_format_5_opens_whole():
    """Every later version must pass this with the fixture as it is. Counts refuted its claim, in two measurements."""
    path = FIXTURE.with_name("format-5.json")
    (outcome,), (curve,) = read_run(path).outcomes.values(), document_of(path).curves
    assert all(point.instructions for each in (outcome, outcome.again) for point in each.counts.points)
    assert (curve.verdict, curve.decided_by, curve.growth) == ("refuted", "instructions", ["n log n"])
    assert curve.params == {"kind": "3.10"}


def test_a_result_of_9569cc9_opens_whole():
    """Every later version must pass this with the fixture as it is. It is a run with --grid and --sizes."""
    path = FIXTURE.with_name("format-4-9569cc9.json")
    stored, run = json.loads(path.read_text()), read_run(path)
    values = [value for row in stored["results"].values() for value in row[0]]
    points = [point for outcome in run.outcomes.values() for point in outcome.points]
    assert sum(len(point.values()) for point in points) == sum(value == value for value in values)
    assert run.commit.startswith("9569cc9") and all(point.memory is not None for point in points)
    verdicts = {curve.method: (curve.verdict, curve.memory_verdict.verdict) for curve in document_of(path).curves}
    assert verdicts == {"closed_form": ("inconclusive", "confirmed"), "durbin_levinson": ("confirmed", "confirmed")}


def test_recorded_results_are_sound_and_their_summary_is_short():
    document = document_of(ROOT / "results")
    assert document.exit_status == 0 and len(document.curves) > 100
    assert {law.method for law in document.laws} == {"closed_form", "state_space", "durbin_levinson", "dense"}
    for wrong in (0, 2, 60):
        for index, entry in enumerate(document.curves[:wrong]):
            document.curves[index] = replace(entry, verdict="wrong_answer", reason="two\nlines")
        text = terminal_summary(document)
        assert text.count("\n") < 30 and (wrong or "On a first call" in text)
        assert text.count("wrong_answer: ") >= min(wrong, 5)
    assert terminal_summary(document, verbose=True).count("\n") > 100


def test_ratios_are_rounded_to_what_was_measured():
    assert list(map(rounded, (110_335.1, 12.4, 9.97, 2, 1.234, 0.01234))) == [
        "110,000",
        "12",
        "10",
        "2.0",
        "1.2",
        "0.012",
    ]


@pytest.mark.parametrize(
    ("kept", "named", "problem"), [("nothing", [], "nothing was measured"), ("dense", ["mine"], "mine was not")]
)
def test_a_report_that_checked_nothing_does_not_pass(tmp_path, kept, named, problem):
    def edit(document):
        document["results"] = {name: row for name, row in document["results"].items() if kept in name}
        document["armabench"] |= {"planned": [], "named": named}

    document = document_of(edited_fixture(tmp_path / "result.json", edit))
    assert document.exit_status == 2 and problem in document.problems[0]


def test_junit_names_are_unique_and_reasons_are_in_the_body(tmp_path):
    edited_fixture(tmp_path / "r.json", lambda document: scale(document, "closed_form", "seconds", lambda n: n))
    suite = ElementTree.fromstring(verdicts_xml(document_of(tmp_path)))
    assert len({case.get("name") for case in suite.iter("testcase")}) == 6
    assert suite.find(".//failure").text == suite.find(".//failure").get("message")


@pytest.mark.parametrize(
    ("quantity", "factor", "verdict"), [("seconds", lambda n: n, "refuted"), ("error", lambda n: 1e12, "wrong_answer")]
)
def test_verdicts_come_from_the_stored_numbers(tmp_path, quantity, factor, verdict):
    document = document_of(edited_fixture(tmp_path / "r.json", lambda d: scale(d, "closed_form", quantity, factor)))
    found = {curve.verdict for curve in document.curves if curve.method == "closed_form" and curve.metric == "time"}
    assert (found, document.exit_status) == ({verdict}, 1)


def test_the_newest_run_of_a_curve_stands_and_edits_stand_apart(tmp_path):
    def reclaim(document):
        for row in document["results"].values():
            row[1][4], row[3] = ["7"], row[3] - 10**7

    edited_fixture(tmp_path / "earlier.json", reclaim)
    edited_fixture(tmp_path / "later.json")
    assert [curve.verdict for curve in document_of(tmp_path).curves] == ["confirmed"] * 6
    edited_fixture(tmp_path / "edited.json", lambda document: document["armabench"].update(edited=True))
    assert len(history(read_runs([tmp_path])[0])) == 2


def test_report_says_what_it_does_not_judge(tmp_path, capsys, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["report"]) == 2 and "armabench run" in capsys.readouterr().err
    edited_fixture(tmp_path / "results" / "old.json", lambda document: document.update(commit_hash="f" * 40, date=0))
    edited_fixture(tmp_path / "results" / "new.json")
    assert cli.main(["report"]) == 0 and "such as ffffffff" in capsys.readouterr().err


def test_shards_merge_and_a_missing_one_is_named(tmp_path):
    def write(index, method):
        def edit(document):
            document["results"] = {name: row for name, row in document["results"].items() if method in name}
            document["armabench"] |= {"shard": [index, 3], "planned": []}
            document["params"]["machine"] = f"runner{index}"

        edited_fixture(tmp_path / str(index) / "result.json", edit)

    write(1, "closed_form")
    write(3, "dense")
    document = document_of(tmp_path)
    assert (document.missing_shards, document.exit_status) == (["2/3"], 2)
    write(2, "durbin")
    document = document_of(tmp_path)
    assert (len(document.curves), document.exit_status) == (6, 0)


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def test_a_field_of_the_wrong_type_is_named_or_harmless(tmp_path):
    stored, path, named = json.loads(FIXTURE.read_text()), tmp_path / "edited.json", 0
    stored["results"] = {name: stored["results"][name] for name in ["curves.scaling_dense_d2_K2_m1.track_seconds"]}
    (row,) = stored["results"].values()
    for column in (row[0], row[1][-1], *row[5:]):  # four sizes have every kind of field
        del (column or [])[4:]
    for parent, key in list(places(stored)):
        kept = parent[key]
        for parent[key] in (None, "x", "'x'", "-1", -1.5, [], [[]], {}):
            path.write_text(json.dumps(stored))
            runs, problems = read_runs([path])
            named += len(problems)
            assert all("edited.json" in problem for problem in problems)
            if runs:
                document = judged_snapshot(history(runs * 2)[-1], [])
                assert (
                    document.to_json()
                    and terminal_summary(document)
                    and markdown_summary(document)
                    and verdicts_xml(document)
                )
        parent[key] = kept
    assert named > 100


def test_whole_numbers_may_be_written_with_a_point(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(json.loads(FIXTURE.read_text(), parse_int=float)))
    assert document_of(tmp_path) == document_of(FIXTURE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda whole: whole[: len(whole) // 2], "truncated"),
        (lambda whole: "", "truncated"),
        (lambda whole: "[1]", "damaged"),
        (lambda whole: whole.replace('"format":1', '"format":99'), "upgrade"),
    ],
)
def test_an_unreadable_file_is_named(tmp_path, capsys, text, cause):
    (tmp_path / "broken.json").write_text(text(FIXTURE.read_text()))
    for command in (["report", str(tmp_path)], ["compare", str(FIXTURE), str(tmp_path / "broken.json")]):
        assert cli.main([*command, "--out", str(tmp_path / "out")]) == 2
        assert re.search(f"broken.json.*{cause}", capsys.readouterr().err)
    shutil.copy(FIXTURE, tmp_path)
    document = document_of(tmp_path)
    assert document.curves and "broken.json" in document.problems[0]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Two commits, the later one with markup in a method's name."""

    def rename(document):
        document["commit_hash"], document["date"] = "f" * 40, document["date"] + 1
        document["armabench"]["planned"] = []
        for name, row in document["results"].items():
            if "dense" in name:
                row[1][1] = [repr(MARKUP)]

    folder = tmp_path_factory.mktemp("report")
    edited_fixture(folder / "results" / "old.json")
    edited_fixture(folder / "results" / "new.json", rename)
    assert cli.main(["report", "--out", str(folder)]) == 0
    return folder


def test_a_name_that_is_not_unicode_is_still_written(tmp_path, no_figures):
    name = "a\ud800\x00b"
    edited_fixture(tmp_path / "results" / "r.json", lambda document: document["armabench"].update(named=[name]))
    assert cli.main(["report", "--out", str(tmp_path)]) == 2
    assert verdicts(tmp_path)["problems"] == [f"{name} was not measured at any setting"]


def test_names_stay_text(report):
    assert MARKUP in {curve["method"] for curve in verdicts(report)["curves"]}
    assert any(MARKUP[:-1] in case.get("name") for case in ElementTree.parse(report / "junit.xml").iter("testcase"))
    rows = [line for line in (report / "summary.md").read_text().splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1 and not any("<" in row for row in rows)
    assert "@jit" not in markdown_text("@jit") and "#12" not in markdown_text("#12")
    assert markdown_text("[a](b) *c* _d_ e_f") == r"\[a\](b) \*c\* \_d\_ e_f"


def test_figures_and_points_for_papers(report):
    with (report / "points.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    points = [point for curve in verdicts(report)["curves"] for point in curve["points"]]
    assert [(int(row["n"]), float(row["error"])) for row in rows] == [(point["x"], point["error"]) for point in points]
    assert "'" + MARKUP[:-1] + "\\x1b" in {row["method"] for row in rows}
    page, figures = (report / "index.html").read_text(), list((report / "figures").iterdir())
    assert len(figures) == page.count("<img ") and all(path.read_bytes().startswith(b"%PDF") for path in figures)
    assert set(re.findall(r'href="#([^"]+)', page)) <= set(re.findall(r'id="([^"]+)', page))


@pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
def test_the_page_in_a_browser_offline(report, tmp_path):
    page = (report / "index.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)|<script', page)
    probe = """<script>onload = () => { const images = [...document.images];
        document.body.dataset.probe = [images.length, images.filter(i => i.naturalWidth > 0).length,
            document.querySelectorAll("[onerror]").length].join(" ") }</script>"""
    (tmp_path / "page.html").write_text(
        page.replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';") + probe
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-sync"
    flags += " disable-background-networking disable-component-update"
    options = [f"--{flag}" for flag in flags.split()] + ["--no-sandbox"] * (
        hasattr(os, "geteuid") and os.geteuid() == 0
    )
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    dom = subprocess.run(
        [BROWSER, *options, (tmp_path / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    images, drawn, injected = map(int, re.search(r'data-probe="([\d ]+)"', dom)[1].split())
    assert images == drawn >= 4 and injected == 0
    assert "&lt;img src=x onerror=alert(1)&gt;" in dom
    assert all(commit in dom.split('id="history"')[1] for commit in ("ffffffff", read_run(FIXTURE).commit[:8]))
