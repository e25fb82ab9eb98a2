"""`report --against`, and the options that choose what a report shows."""

import copy
import json

import pytest
from helpers import FIXTURE, ROOT, edited_fixture, scale, verdicts

from armabench import cli

pytestmark = pytest.mark.usefixtures("no_figures")
METHODS = "closed_form", "durbin_levinson", "dense"


@pytest.fixture
def report(tmp_path, capsys):
    def run(*arguments):
        status = cli.main(["report", *map(str, arguments), "--out", str(tmp_path / "out")])
        printed = capsys.readouterr()
        return status, " ".join((printed.out + printed.err).split())

    return run


def on_a_slow_machine(document):
    document["params"] |= {"machine": "slow", "cpu": "slow"}
    for method in METHODS:
        scale(document, method, "seconds", lambda n: 30)


def quadratic(document):
    scale(document, "closed_form", "seconds", lambda n: n)
    document["commit_hash"], document["date"] = "f" * 40, document["date"] + 1


def only(method):
    def edit(document):
        document["results"] = {name: row for name, row in document["results"].items() if f"_{method}_" in name}
        document["armabench"] |= {"planned": [], "request": f"quick-time-{method}"}

    return edit


def test_a_slower_machine_reproduces_every_claim(report, tmp_path):
    status, text = report(edited_fixture(tmp_path / "slow.json", on_a_slow_machine), "--against", FIXTURE)
    document = verdicts(tmp_path / "out")
    assert status == 0 and "These results agree" in text and "regression" not in text.lower()
    assert [row["label"] for row in document["agreement"]] == [curve["label"] for curve in document["curves"]]
    assert all(row["agrees"] and row["powers"][0] == pytest.approx(row["powers"][1]) for row in document["agreement"])
    assert document["against"]["crossovers"] and all(len({*c["sizes"]}) == 1 for c in document["against"]["crossovers"])
    assert all("These results agree" in (tmp_path / "out" / name).read_text() for name in ("summary.md", "index.html"))


def test_a_claim_that_either_side_refutes_is_a_disagreement(report, tmp_path):
    refuted = edited_fixture(tmp_path / "refuted.json", quadratic)
    for here, there, words in ((FIXTURE, refuted, "confirmed in this"), (refuted, FIXTURE, "refuted in this")):
        status, text = report(here, "--against", there)
        assert status == 1 and "DISAGREE" in text and words in text
        (row,) = (row for row in verdicts(tmp_path / "out")["agreement"] if row["agrees"] is False)
        assert "closed_form" in row["label"] and row["metric"] == "time"
    assert report(FIXTURE, "--against", refuted, "--methods", "dense")[0] == 0


def flattened(*labels):
    """These dense curves by time become n^2.45, which neither confirms nor refutes n^3."""

    def edit(document):
        chosen = {name: row for name, row in document["results"].items() if any(each in name for each in labels)}
        scale({"results": chosen}, "dense", "seconds", lambda n: n**-0.55)

    return edit


def at_three_settings(document):
    results = document["results"]
    for name in [name for name in results if "_dense_" in name and "counted" not in name]:
        for K in (5, 6):
            row = results[name.replace("dense_", f"dense_again{K}_")] = copy.deepcopy(results[name])
            row[1][2] = [repr(f"d=1 K={K} m=1")]


@pytest.mark.parametrize(("lost", "status"), [(["again5"], 0), (["again5", "again6"], 2)])
def test_a_claim_must_be_reproduced_at_most_of_its_settings(report, tmp_path, lost, status):
    record = edited_fixture(tmp_path / "record.json", at_three_settings)
    ours = edited_fixture(tmp_path / "ours.json", lambda each: (at_three_settings(each), flattened(*lost)(each)))
    found, text = report(ours, "--against", record)
    ending = text[text.rindex("dense's claim") :]
    assert found == status and ("Could not tell" in ending) == bool(status)
    assert "dense's claim (n^3) is inconclusive in this set, and confirmed in the other" in ending


def test_the_dense_solve_of_an_ice_lake_did_not_reproduce_its_record(report):
    if not (ice_lake := ROOT.parent / "shared" / "cases" / "ice-lake").is_dir():
        pytest.skip("the folder of published cases is absent")
    status, text = report(ice_lake, "--against", ROOT / "results", "--methods", "dense", "--select", "scaling")
    assert status == 2 and "(n^3) is inconclusive in this set, and confirmed in the other, at 10 of 13 settings" in text


def test_curves_that_crashed_are_named(report, tmp_path):
    def crashed(document):
        for name in document["armabench"]["outcomes"]:
            if "closed_form" not in name:
                document["armabench"]["outcomes"][name] = ["failed", "it was killed by Segmentation fault"]

    path = edited_fixture(tmp_path / "crashed.json", crashed)
    for here, there, words in ((FIXTURE, path, "Failed there: "), (path, FIXTURE, "Failed here: ")):
        status, text = report(here, "--against", there)
        assert status == 2 and "Could not tell" in text
        assert "/dense/" in text.partition(words)[2] and "/durbin_levinson/" in text.partition(words)[2]


def edited_own_problem(path, edit):
    document = json.loads(FIXTURE.with_name("format-4.json").read_text())
    for name, details in document["armabench"]["details"].items():
        edit(document, name, details)
    path.write_text(json.dumps(document))
    return path


def test_another_problem_of_the_same_name_is_not_compared(report, tmp_path):
    def other_inputs(document, name, details):
        details["inputs"] = dict.fromkeys(details["inputs"], "0123456789ab")

    own = FIXTURE.with_name("format-4.json")
    assert report(own, "--against", own)[0] == 0
    status, text = report(own, "--against", edited_own_problem(tmp_path / "other.json", other_inputs))
    assert status == 2 and "the two problems called sums were not seen to have the same inputs" in text


def test_claims_on_memory_alone_are_compared(report, tmp_path):
    def with_peaks(power):
        def edit(document, name, details):
            details["memory_claim"], details["memory_meter"] = 1.0, "resident"
            for key, row in document["results"].items():
                if key.split(".")[1] == name:
                    row[1][4] = ["None"]
                    if key.endswith("memory"):
                        row[0] = [round(1e6 * (float(x) / float(row[1][-1][0])) ** power) for x in row[1][-1]]

        return edit

    linear, steep = (edited_own_problem(tmp_path / f"{power}.json", with_peaks(power)) for power in (1, 1.4))
    status, text = report(linear, "--against", linear)
    assert status == 0 and "These results agree" in text
    status, text = report(linear, "--against", steep)
    assert status == 2 and "total's memory claim (n) is confirmed in this set, and inconclusive in the other" in text


def test_run_exits_as_report_does_when_it_cannot_tell(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("armabench.harness.runner.recording.run", lambda *_: FIXTURE)
    other = FIXTURE.with_name("format-4.json")
    assert cli.main(["run", "--against", str(other), "--out", str(tmp_path)]) == 2
    assert "Could not tell" in capsys.readouterr().out


def test_only_what_both_have_is_compared(report, tmp_path):
    dense, linear = (edited_fixture(tmp_path / f"{name}.json", only(name)) for name in ("dense", "closed_form"))
    assert report(dense, "--against", FIXTURE)[0] == 0
    assert {row["label"].split("/")[1] for row in verdicts(tmp_path / "out")["agreement"]} == {"dense"}
    status, text = report(dense, "--against", linear)
    assert status == 2 and "Could not tell" in text


def test_curves_that_were_not_run_are_no_regressions(tmp_path, capsys):
    dense = edited_fixture(tmp_path / "dense.json", only("dense"))
    assert cli.main(["compare", str(FIXTURE), str(dense), "--out", str(tmp_path)]) == 2
    text = capsys.readouterr().out
    assert "REGRESSION" not in text and "--against" in text


def test_a_cold_start_which_has_no_memory_compares_with_itself(tmp_path):
    (stored,) = map(str, (ROOT / "results").glob("*/*-targets-time.json"))
    assert cli.main(["compare", stored, stored, "--select", "start_up", "--out", str(tmp_path)]) == 0


def test_two_inconclusive_verdicts_reproduce_nothing(report, tmp_path):
    def flat(document):
        only("dense")(document)
        document["results"] = {name: row for name, row in document["results"].items() if "counted" not in name}
        scale(document, "dense", "seconds", lambda n: n**-0.55)

    path = edited_fixture(tmp_path / "flat.json", flat)
    status, text = report(path, "--against", path)
    assert {row["verdicts"][0] for row in verdicts(tmp_path / "out")["agreement"]} == {"inconclusive"}
    assert status == 2 and "Could not tell" in text


@pytest.mark.parametrize("content", [None, "", "{}"])
def test_unreadable_results_to_compare_with(report, tmp_path, content):
    if content is not None:
        (tmp_path / "bad.json").write_text(content)
    status, text = report(FIXTURE, "--against", tmp_path / "bad.json")
    assert status == 2 and "bad.json" in text


def test_methods_and_select_choose_the_curves(report, tmp_path):
    status, text = report(FIXTURE, "--methods", "dense,closed_form", "--select", "scaling/d")
    assert status == 0 and "The others are not judged here" in text
    assert {curve["method"] for curve in verdicts(tmp_path / "out")["curves"]} == {"dense"}
    assert report(FIXTURE, "--methods", "dens") == (
        2,
        "armabench: error: these results have no method 'dens'; they have closed_form, dense, durbin_levinson",
    )
    assert report(FIXTURE, "--select", "nothing")[0] == 2


def test_each_revision_that_is_named_is_judged(report, tmp_path):
    def older(document):
        quadratic(document)
        document["date"] -= 10**6

    status, text = report(edited_fixture(tmp_path / "older.json", older), FIXTURE)
    assert status == 1 and text.count("Verdicts:") == 2 and "pass its result files" not in text
    (earlier,) = (tmp_path / "out").glob("ffffffff*/verdicts.json")
    assert "refuted" in {curve["verdict"] for curve in json.loads(earlier.read_text())["curves"]}
    assert "refuted" not in {curve["verdict"] for curve in verdicts(tmp_path / "out")["curves"]}
