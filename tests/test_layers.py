"""The direction of imports, wherever in a file they stand, and what may be used of a model."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys

import pytest
from helpers import ROOT

import armabench as ab
from armabench.algorithms.registry import METHODS
from armabench.models import internals
from armabench.suite.arma_suite import SUITE
from armabench.suite.catalogue import PROBLEMS
from armabench.suite.names import METHOD_NAMES

COMMON = ["_memory", "_checks", "_files"]
LIBRARY = ["kernels", "models", "algorithms", "theory", "inference"]
HARNESS = [
    f"harness.{name}"
    for name in (
        *("records", "analysis", "problems", "workloads", "worker"),
        *("meters", "checkout", "runner", "revisions", "report"),
    )
]
# A module imports only from its own layer and from earlier ones. The package's top comes just before the commands.
LAYERS = [*COMMON, *LIBRARY, "harness", *HARNESS, "suite", "measurement", "", "cli", "testing", "__main__"]


def import_graph(source):
    """For each module of the package, the others that it imports."""
    paths = {".".join(path.relative_to(source).with_suffix("").parts): path for path in source.rglob("*.py")}
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        imported = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names} & modules
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                children = (f"{base}.{alias.name}" for alias in node.names)
                imported |= {child if child in modules else base for child in children} & modules
    return graph


def layer(module):
    parts = module.split(".")[1:]
    return ".".join(parts[: 2 if parts[:1] == ["harness"] else 1])


def check(graph):
    pairs = [(name, each) for name, imported in graph.items() for each in imported]
    assert [pair for pair in pairs if LAYERS.index(layer(pair[1])) > LAYERS.index(layer(pair[0]))] == []
    assert [pair for pair in pairs if layer(pair[0]) in HARNESS and layer(pair[1]) in LIBRARY] == []
    graphlib.TopologicalSorter(graph).prepare()


def test_imports_point_one_way_with_no_cycle():
    graph = import_graph(ROOT / "src")
    assert sum(map(len, graph.values())) > 300
    check(graph)


@pytest.mark.parametrize(
    ("hidden", "error"),
    [
        ("from . import b", graphlib.CycleError),
        ("from ..runner.c import x", AssertionError),
        ("import armabench.harness.runner.c", AssertionError),
        ("from ...models.d import x", AssertionError),
        ("from ...suite.e import x", AssertionError),
    ],
)
def test_an_import_hidden_in_a_function_is_seen(tmp_path, hidden, error):
    files = {"harness/meters/a": f"def f():\n    {hidden}", "harness/meters/b": "from .a import f"}
    for name, text in (files | dict.fromkeys(("harness/runner/c", "models/d", "suite/e"), "")).items():
        path = tmp_path / "armabench" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    with pytest.raises(error):
        check(import_graph(tmp_path))


def test_the_harness_has_no_word_of_ours():
    words = r"\bv?arma\b|inoue|toeplitz|levinson|closed.form|state.space|predictor|yule|\bpoles?\b|autocov|theorem"
    files = [path for path in (ROOT / "src/armabench/harness").rglob("*") if path.suffix in (".py", ".html")]
    assert len(files) > 50
    assert {path.name: found for path in files if (found := re.findall(words, path.read_text(), re.IGNORECASE))} == {}


def test_the_package_loads_only_what_is_used():
    program = "import sys, armabench as ab; ab.Algorithm(max, problem=ab.Problem(id)); import armabench.testing;"
    program += "print({'numba', 'armabench.kernels', 'asv', 'matplotlib', 'scipy.linalg'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_every_public_name_is_there_for_programs_and_for_type_checkers():
    tree = ast.parse((ROOT / "src/armabench/__init__.py").read_text())
    (typed,) = (node.body for node in tree.body if isinstance(node, ast.If))
    assert sorted(alias.name for node in typed for alias in node.names) == ab.__all__
    assert all(getattr(ab, name).__name__ == name for name in ab.__all__) and set(ab.__all__) <= set(dir(ab))
    assert not hasattr(ab, "absent")


def test_the_names_that_commands_know_are_the_librarys():
    assert tuple(METHODS) == METHOD_NAMES and tuple(PROBLEMS) == SUITE.problem_names


INTERFACE = internals.OF_EVERY_MODEL.keys() | internals.OF_A_VARMA.keys() | internals.OF_A_POLE_MODEL.keys()


def hidden_members():
    names = {*dir(ab.VARMA()), *dir(ab.synthetic())}
    return {name for name in names if name.startswith("_") and not name.startswith("__")} - INTERFACE


def members_used(source):
    """Attributes of anything but `self`, whether after a dot or by getattr and its kin. Types are not inferred."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Attribute(value=ast.Name(id="self")):
                pass
            case ast.Attribute(attr=name):
                yield name
            case ast.Call(func=ast.Name(id="getattr" | "setattr" | "hasattr"), args=[_, ast.Constant(value=name), *_]):
                yield name


def test_other_packages_use_just_the_named_interface_of_a_model():
    paths = [path for folder in ("src", "benchmarks", "examples", "scripts") for path in (ROOT / folder).rglob("*.py")]
    outside = [path for path in paths if path.parent != ROOT / "src/armabench/models"]
    uses = {(str(path.relative_to(ROOT)), name) for path in outside for name in members_used(path.read_text())}
    hidden = hidden_members()
    assert {(path, name) for path, name in uses if name in hidden} == set()
    assert INTERFACE - {name for _, name in uses} == set(), "no other package needs these"


@pytest.mark.parametrize(
    "source", ["model._ar", "self.model._derived[0] = 1", "f()._counts", "getattr(model, '_d', 1)"]
)
def test_a_use_of_a_hidden_member_is_seen(source):
    assert hidden_members().intersection(members_used(source))


def test_models_have_the_named_interface():
    assert set(dir(ab.VARMA())) >= INTERFACE - internals.OF_A_POLE_MODEL.keys()
    assert set(dir(ab.synthetic())) >= INTERFACE - internals.OF_A_VARMA.keys()
