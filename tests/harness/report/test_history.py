"""A planted history of 30 commits: a step at 8, a new NumPy at 15, and a creep from 20."""

import json

import numpy as np
import pytest
from helpers import FIXTURE, ROOT, commit_all, edited_fixture, git, judged_snapshot, scale, verdicts

from armabench import cli
from armabench.harness.records.result_files import read_runs
from armabench.harness.records.runs import history


def plant(folder, commits, step=1.18, creep=1.01, noise=0.0, quantity="instructions"):
    rng = np.random.default_rng(0)
    for index, commit in enumerate(commits):

        def edit(document, index=index, commit=commit):
            document |= {"commit_hash": commit, "date": index}
            if index >= 15:
                document["params"]["numpy"] = "9.0"
            for method, factor in (
                ("closed_form", step ** (index >= 8)),
                ("dense", creep ** max(index - 19, 0)),
                ("durbin_levinson", 1),
            ):
                factor *= (1.5 if index >= 15 else 1) * np.exp(noise * rng.standard_normal())
                scale(document, method, quantity, lambda n, factor=factor: factor)

        edited_fixture(folder / f"{commit}.json", edit)


def marks(document, quantity):
    return {
        (track["label"].split("/")[1], event["kind"], event["index"])
        for track in document["history"]
        for event in track["events"]
        if track["quantity"] == quantity
    }


EXPECTED = {("closed_form", "step", 8), ("dense", "creep", 29)} | {
    (method, "library", 15) for method in ("closed_form", "durbin_levinson", "dense")
}


def test_counts_in_git_order_whatever_the_dates(tmp_path, capsys, no_figures):
    commits = [commit_all(tmp_path, subject=str(i), GIT_COMMITTER_DATE="2020-01-01T00:00") for i in range(30)]
    plant(tmp_path / "results", commits, noise=2e-4)
    for path in (tmp_path / "results").iterdir():
        document = json.loads(path.read_text())
        path.write_text(json.dumps(document | {"date": 30 - document["date"]}))
    assert cli.main(["report", str(tmp_path / "results"), "--out", str(tmp_path / "out")]) == 0
    document, page = verdicts(tmp_path / "out"), (tmp_path / "out" / "index.html").read_text()
    assert document["revisions"] == [commit[:8] for commit in commits] and marks(document, "instructions") == EXPECTED
    assert f"rose at commit {commits[8][:8]}: +18.0%" in " ".join(capsys.readouterr().out.split())
    assert f"step at {commits[8][:8]}: +18.0%" in page and f"creep at {commits[29][:8]}: +10." in page
    assert f"library changed at {commits[15][:8]}: numpy" in page


@pytest.mark.parametrize(("step", "creep"), [(1.5, 1.05), (1, 1)])
def test_noisy_times(tmp_path, step, creep):
    plant(tmp_path, [f"{index:08x}" * 5 for index in range(30)], step, creep, noise=0.04, quantity="seconds")
    snapshots = history(read_runs([tmp_path])[0])
    found = marks(json.loads(judged_snapshot(snapshots[-1], [], snapshots).to_json()), "seconds")
    assert found == {mark for mark in EXPECTED if step > 1 or mark[1] == "library"}


@pytest.mark.parametrize(
    ("core", "format_", "kind"), [("znver5", 1, "step"), ("znver4", 1, "machine"), ("znver5", 2, "timer")]
)
def test_times_of_another_generation_or_timer_are_kept_apart(tmp_path, core, format_, kind):
    def later(document):
        document |= {"commit_hash": "f" * 40, "date": document["date"] + 1}
        document["params"]["core"], document["armabench"]["format"] = core, format_
        scale(document, "dense", "seconds", lambda n: 3)

    edited_fixture(tmp_path / "old.json", lambda document: document["params"].update(core="znver5"))
    edited_fixture(tmp_path / "new.json", later)
    snapshots = history(read_runs([tmp_path])[0])
    found = marks(json.loads(judged_snapshot(snapshots[-1], [], snapshots).to_json()), "seconds")
    assert {mark for mark in found if mark[0] == "dense"} == {("dense", kind, 1)}


@pytest.mark.parametrize(
    ("before", "after", "kind"),
    [({"fast": "1"}, {"fast": "2"}, "library"), ({"fast": "1"}, {"fast": "1"}, "step"), ({}, {"slow": "1"}, "step")],
    ids=["upgraded", "the same", "newly imported"],
)
def test_an_upgrade_of_a_loaded_package_blames_no_commit(tmp_path, before, after, kind):
    for index, packages in enumerate((before, after)):

        def edit(document, index=index, packages=packages):
            document |= {"commit_hash": str(index) * 40, "date": index}
            about = document["armabench"]
            about["details"] = {name: {"packages": packages} for name in about["outcomes"]}
            scale(document, "dense", "instructions", lambda n: 1 + index)

        edited_fixture(tmp_path / f"{index}.json", edit)
    snapshots = history(read_runs([tmp_path])[0])
    found = marks(json.loads(judged_snapshot(snapshots[-1], [], snapshots).to_json()), "instructions")
    assert {mark for mark in found if mark[0] == "dense"} == {("dense", kind, 1)}


@pytest.mark.parametrize("is_cloned", [False, True])
def test_after_a_squash_the_checked_out_history_is_judged(tmp_path, monkeypatch, capsys, no_figures, is_cloned):
    project = tmp_path / "project"
    first = commit_all(project)
    topic = [commit_all(project, subject=str(i)) for i in range(3)][-1]
    git(project, "reset", "-q", "--hard", first)
    squashed = commit_all(project, subject="squashed")
    for commit, depth, error in ((topic, 4, 1), (squashed, 2, 1e12)):

        def edit(document, commit=commit, depth=depth, error=error):
            document["commit_hash"], document["armabench"]["lineage"] = commit, [first, depth]
            scale(document, "dense", "error", lambda n: error)

        edited_fixture(tmp_path / "results" / f"{commit}.json", edit)
    git(tmp_path, "clone", "-q", project.as_uri(), "clone")
    monkeypatch.chdir(tmp_path / "clone" if is_cloned else project)
    assert cli.main(["report", str(tmp_path / "results")]) == 1
    assert f"does not descend from them: {topic[:8]}" in capsys.readouterr().err
    assert cli.main(["report", str(tmp_path / "results" / f"{topic}.json")]) == 0


def test_times_of_another_clock_are_not_compared(tmp_path, capsys):
    old, new = FIXTURE.with_name("format-2-3a3818e.json"), tmp_path / "new.json"
    document = json.loads(old.read_text()) | {"commit_hash": "f" * 40, "date": 2e12}
    document["armabench"]["lineage"] = None
    for row in document["results"].values():
        row[2] = "2"
    scale(document, "state_space", "seconds", lambda n: 3)
    new.write_text(json.dumps(document))
    snapshots = history(read_runs([old, new])[0])
    tracks = judged_snapshot(snapshots[-1], [], snapshots).history
    assert {event.kind for track in tracks for event in track.events} == {"timer"}
    assert cli.main(["compare", str(old), str(new), "--out", str(tmp_path / "out")]) == 2
    assert "different timers" in capsys.readouterr().out


def test_asv_sees_the_recorded_times_of_one_clock_alone():
    """It publishes a row only under the version that benchmarks.json lists."""
    listed = json.loads((ROOT / "results" / "benchmarks.json").read_text())
    timers = set()
    for path in (ROOT / "results").glob("*/*-time*.json"):
        stored = json.loads(path.read_text())
        for name, row in stored["results"].items():
            if name.endswith("track_seconds") and listed.get(name, {}).get("version") == row[2]:
                timers.add((min(stored["armabench"]["format"], 3), row[2]))
    assert timers == {(3, "2")}


@pytest.mark.parametrize(
    ("factor", "waited", "status"),
    [(lambda n: 1.97, 0, 1), (lambda n: 1.97, 0.6, 2), (lambda n: 1.97 if n > 2**19 else 1, 0, 2)],
    ids=["slower", "a busy machine", "one noisy size"],
)
def test_the_history_marks_a_step_only_where_compare_finds_one(tmp_path, factor, waited, status):
    def later(document):
        document |= {"commit_hash": "f" * 40, "date": document["date"] + 1}
        document["armabench"]["details"] = {name: {"waited": waited} for name in document["armabench"]["outcomes"]}
        scale(document, "closed_form", "seconds", factor)

    files = edited_fixture(tmp_path / "old.json"), edited_fixture(tmp_path / "new.json", later)
    snapshots = history(read_runs(files)[0])
    found = marks(json.loads(judged_snapshot(snapshots[-1], [], snapshots).to_json()), "seconds")
    assert cli.main(["compare", *map(str, files), "--out", str(tmp_path / "out")]) == status
    assert found == ({("closed_form", "step", 1)} if status == 1 else set())


def test_on_a_busy_machine_a_large_fall_is_marked_and_noise_is_not(tmp_path):
    for index, factor in enumerate((1, 1.05, 1.45, 1.4, 1.42 / 6, 1.45 / 6)):

        def edit(document, index=index, factor=factor):
            document |= {"commit_hash": str(index) * 40, "date": index}
            waited = {"waited": 0.6 if index > 2 else 0}
            document["armabench"]["details"] = dict.fromkeys(document["armabench"]["outcomes"], waited)
            scale(document, "closed_form", "seconds", lambda n: factor if index < 4 or n > 2**19 else 1)

        edited_fixture(tmp_path / f"{index}.json", edit)
    snapshots = history(read_runs([tmp_path])[0])
    assert marks(json.loads(judged_snapshot(snapshots[-1], [], snapshots).to_json()), "seconds") == {
        ("closed_form", "step", 4)
    }
