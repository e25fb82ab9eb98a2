"""What commit f495da4 offered must stay. The fixture lists it, and is never edited."""

import inspect
import json

import pytest
from harness import FIXTURE, ROOT, verdicts

import armabench as ab
from armabench import cli

RELEASED = json.loads((ROOT / "tests" / "fixtures" / "interface-f495da4.json").read_text())


@pytest.mark.parametrize(("name", "arguments"), RELEASED["names"].items(), ids=list(RELEASED["names"]))
def test_names_and_arguments(name, arguments):
    owner, _, member = name.partition(".")
    found = getattr(ab, owner)
    assert owner in ab.__all__
    assert not member or member in {*dir(found), *getattr(found, "__dataclass_fields__", ())}
    if arguments:
        offered = list(inspect.signature(getattr(found, member) if member else found).parameters.values())
        kept, added = offered[: len(arguments)], offered[len(arguments) :]
        assert [p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in kept] == arguments
        assert all(p.kind == p.POSITIONAL_OR_KEYWORD for p in kept) and all(p.default is not p.empty for p in added)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_and_flags(command):
    actions = cli.build_parser([command])._actions[-1].choices[command]._actions
    offered = {flag: action for action in actions for flag in action.option_strings or [action.dest]}
    for flag, choices in RELEASED["commands"][command].items():
        assert set(choices) <= set(offered[flag].choices or ())
    assert not [
        flag for flag, action in offered.items() if action.required and flag not in RELEASED["commands"][command]
    ]


def keys(node, prefix=""):
    if isinstance(node, dict):
        return {found for key, value in node.items() for found in {prefix + key} | keys(value, f"{prefix}{key}.")}
    return {found for each in node for found in keys(each, prefix)} if isinstance(node, list) else set()


def test_keys_of_the_json_files(tmp_path, no_figures):
    released = sorted((ROOT / "results").glob("*/82253218-*.json"))
    assert cli.main(["report", *map(str, released), "--out", str(tmp_path)]) == 0
    assert cli.main(["compare", str(FIXTURE), str(FIXTURE), "--out", str(tmp_path)]) == 0
    documents = {"verdicts": verdicts(tmp_path), "comparison": json.loads((tmp_path / "comparison.json").read_text())}
    for name, document in documents.items():
        assert document["schema"] == 1 and set(RELEASED[name]) <= keys(document)
