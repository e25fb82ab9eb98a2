"""The direction of imports, wherever in a file they stand."""

import ast
import graphlib
import importlib.util
import subprocess
import sys

import pytest
from harness import ROOT

LIBRARY = ["_memory", "_checks", "_files", "kernels", "models", "algorithms", "theory", "inference"]
HARNESS = ["records", "analysis", "workloads", "meters", "runner", "report", "cli", "testing", "__main__"]
LAYERS = LIBRARY + HARNESS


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


def check(graph):
    def layer(module):
        return LAYERS.index(module.split(".")[1]) if "." in module else len(LIBRARY) - 0.5

    assert [(name, each) for name, imported in graph.items() for each in imported if layer(each) > layer(name)] == []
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
        ("import armabench.runner.c", AssertionError),
    ],
)
def test_an_import_hidden_in_a_function_is_seen(tmp_path, hidden, error):
    for name, text in {"meters/a": f"def f():\n    {hidden}", "meters/b": "from .a import f", "runner/c": ""}.items():
        path = tmp_path / "armabench" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    with pytest.raises(error):
        check(import_graph(tmp_path))


def test_meters_know_no_family_and_no_method():
    graph = import_graph(ROOT / "src")
    seen = {each for name in graph if name.startswith("armabench.meters") for each in graph[name]}
    assert {each.rpartition(".")[2] for each in seen if ".workloads" in each} == {"workload", "answers"}
    assert "armabench.algorithms.registry" not in seen


def test_importing_stays_light():
    heavy = {"asv", "matplotlib", "statsmodels", "scipy.linalg", *(f"armabench.{name}" for name in HARNESS)}
    program = f"import sys, armabench; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
