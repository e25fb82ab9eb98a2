"""What a release offered must stay. The fixtures list it, and are never edited."""

import inspect
import json

import pytest
from helpers import FIXTURE, ROOT, verdicts

import armabench as ab
from armabench import cli, testing

RELEASED = {
    commit: json.loads((ROOT / "tests" / "fixtures" / f"interface-{commit}.json").read_text())
    for commit in ("f495da4", "3a3818e", "ce71cd8", "9569cc9")
}
# The results in results/ from which each release's keys were listed.
REPORTED = {
    "f495da4": ["82253218"],
    "3a3818e": ["82253218", "0c6d5d07", "a671c36c"],
    "ce71cd8": ["119e076e", "5773bfef"],
}
RESULT_OF_9569CC9 = str(FIXTURE.with_name("format-4-9569cc9.json"))


def released(part):
    return [
        pytest.param(*item, id=f"{commit}-{item[0]}") for commit in RELEASED for item in RELEASED[commit][part].items()
    ]


@pytest.mark.parametrize(("name", "arguments"), released("names"))
def test_names_and_arguments(name, arguments):
    owner, _, member = name.partition(".")
    found = getattr(ab, owner)
    assert member in testing.__all__ if owner == "testing" else owner in ab.__all__
    assert not member or member in {*dir(found), *getattr(found, "__dataclass_fields__", ())}
    if arguments:
        offered = list(inspect.signature(getattr(found, member) if member else found).parameters.values())
        kept, added = offered[: len(arguments)], offered[len(arguments) :]
        assert [p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in kept] == arguments
        assert all(p.kind == p.POSITIONAL_OR_KEYWORD for p in kept) and all(p.default is not p.empty for p in added)


@pytest.mark.parametrize(("command", "flags"), released("commands"))
def test_commands_and_flags(command, flags):
    actions = cli.build_parser([command])._actions[-1].choices[command]._actions
    offered = {flag: action for action in actions for flag in action.option_strings or [action.dest]}
    for flag, choices in flags.items():
        assert set(choices) <= set(offered[flag].choices or ())
    assert not [flag for flag, action in offered.items() if action.required and flag not in flags]


def keys(node, prefix=""):
    if isinstance(node, dict):
        return {found for key, value in node.items() for found in {prefix + key} | keys(value, f"{prefix}{key}.")}
    return {found for each in node for found in keys(each, prefix)} if isinstance(node, list) else set()


@pytest.mark.parametrize("commit", RELEASED)
@pytest.mark.heavy
def test_keys_of_the_json_files(commit, tmp_path, no_figures):
    files = [str(path) for stem in REPORTED.get(commit, ()) for path in (ROOT / "results").glob(f"*/{stem}-*.json")]
    sources = files if commit in REPORTED else [RESULT_OF_9569CC9, "--against", RESULT_OF_9569CC9]
    assert cli.main(["report", *sources, "--out", str(tmp_path)]) == 0
    assert cli.main(["compare", str(FIXTURE), str(FIXTURE), "--out", str(tmp_path)]) == 0
    documents = {"verdicts": verdicts(tmp_path), "comparison": json.loads((tmp_path / "comparison.json").read_text())}
    for name, document in documents.items():
        assert document["schema"] == 1 and set(RELEASED[commit][name]) <= keys(document)
