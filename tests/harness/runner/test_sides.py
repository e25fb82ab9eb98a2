"""What a side's environment imports, what is built for it, and what its evidence shows."""

import importlib.machinery
import json
import shutil
import site
import sys
from pathlib import Path

import pytest
from helpers import armabench, commit_all, contents, git, run_on_side, write

from armabench.harness.checkout import builds
from armabench.harness.checkout.builds import BuildFailed
from armabench.harness.checkout.environment import Environment

EXTENSION = importlib.machinery.EXTENSION_SUFFIXES[0]
VALUE = "import mylib; print(mylib.VALUE)"
FINDER = """import importlib.util, sys
class Finder:
    def find_spec(self, name, path=None, target=None):
        return importlib.util.spec_from_file_location(name, {!r}) if name == "mylib" else None
sys.meta_path.append(Finder())
"""
PYPROJECT = '[build-system]\nrequires = ["setuptools"]\n[project]\nname = "{}"\nversion = "1"\n'
SETUP = """from setuptools import Extension, setup
setup(packages=["mylib"], ext_modules=[Extension("mylib.fast", ["loop.c"])])
"""
LOOP = """#include <Python.h>
__attribute__((noinline)) long spin(void) {{ volatile long i = 0; while (i < {}) i++; return i; }}
static PyObject *work(PyObject *self, PyObject *nothing) {{ return PyLong_FromLong(spin()); }}
static PyMethodDef methods[] = {{{{"work", work, METH_NOARGS}}, {{NULL}}}};
static PyModuleDef module = {{PyModuleDef_HEAD_INIT, "fast", __FILE__, -1, methods}};
PyMODINIT_FUNC PyInit_fast(void) {{ return PyModule_Create(&module); }}
"""
needs_a_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


@pytest.fixture
def repository(tmp_path):
    (tmp_path / "repository").mkdir()
    return tmp_path.resolve() / "repository"


@pytest.fixture
def run(repository, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return lambda revision, program=VALUE, root=repository, **options: run_on_side(
        root, revision, program, tmp_path, **options
    )


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A further folder of the user's packages, and a way to put one there."""
    folder, usual = tmp_path.resolve() / "site-packages", site.getsitepackages()
    folder.mkdir()
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(folder), *usual])
    monkeypatch.syspath_prepend(folder)

    def install(name, files, source=None):
        about = {"METADATA": f"Name: {name}\nVersion: 1"}
        about |= {"direct_url.json": json.dumps({"url": source.as_uri()})} if source else {}
        files = files | {f"{name.replace('-', '_')}-1.dist-info/{key}": text for key, text in about.items()}
        record = f"{name.replace('-', '_')}-1.dist-info/RECORD"
        return write(folder, files | {record: "\n".join(f"{file},," for file in (*files, record))})

    return install


def versions(repository, file, **constant):
    commit_all(repository, {file: "VALUE = 1", **constant})
    commit_all(repository, {file: "VALUE = 2"})
    write(repository, {file: "VALUE = 3"})


def sound(printed, evidence):
    assert evidence.objections(evidence) == []
    return printed


@pytest.mark.parametrize("route", ["PYTHONPATH", "linked PYTHONPATH", "child", "pth", "finder", "copy"])
@pytest.mark.parametrize("place", ["the clone", "a second worktree", "another clone"])
def test_whatever_leads_to_the_project_leads_into_the_checkout(
    repository, tmp_path, monkeypatch, installed, run, route, place
):
    versions(repository, "python/mylib/__init__.py")
    program, root = VALUE, repository if place == "the clone" else tmp_path.resolve() / "other"
    if root != repository:
        git(repository, *(("worktree", "add", "-q") if "worktree" in place else ("clone", "-q", ".")), root)
    if route == "pth":
        installed("my-lib", {"my_lib.pth": str(repository / "python")}, repository)
    elif route == "finder":
        finder = FINDER.format(str(repository / "python/mylib/__init__.py"))
        installed("my-lib", {"hook.pth": "import __editable___finder", "__editable___finder.py": finder}, repository)
    elif route == "copy":
        installed("my-lib", {"mylib/__init__.py": "VALUE = 9"}, repository)
    else:
        top = write(tmp_path, {"link": repository}) / "link" if "linked" in route else repository
        monkeypatch.setenv("PYTHONPATH", str(top / "python"))
        program = f"import os; os.system('python -c \"{VALUE}\"')" if route == "child" else VALUE
    before, after = run("HEAD~1", program, root), run("HEAD", program, root)
    assert (sound(*before), sound(*after)) == ("1", "2")
    assert before[1].differences(after[1]) == {"python/mylib/__init__.py"}


@pytest.mark.parametrize("is_offline", [False, True])
@pytest.mark.heavy
def test_a_namespace_package_that_was_installed_with_pip(repository, installed, run, monkeypatch, is_offline):
    project = PYPROJECT.format("acme-solver").replace("setuptools", "absent" if is_offline else "setuptools")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    versions(repository, "packages/solver/src/acme/solver.py", **{"packages/solver/pyproject.toml": project})
    installed("acme-solver", {"acme/solver.py": "VALUE = 9", "acme/stale.py": ""})
    folder = installed("acme-other", {"acme/other.py": "VALUE = 7"})
    before = contents(folder)
    program = "from acme import solver, other; import importlib.util as u;"
    program += "print(solver.VALUE, other.VALUE, u.find_spec('acme.stale'))"
    (printed, base), (_, head) = (run(revision, program, entries=["acme.solver"]) for revision in ("HEAD~1", "."))
    assert sound(printed, base) == "1 7 None" and contents(folder) == before
    assert base.differences(head) == {"packages/solver/src/acme/solver.py"}


@pytest.mark.parametrize(
    ("program", "name"),
    [
        ("from mylib import fast", "fast"),
        ("import runpy; runpy.run_path({root!r} + '/mylib/__init__.py')", "mylib/__init__.py"),
        ("import sys; sys.path.insert(0, {root!r}); import mylib", "mylib/__init__.py"),
        ("open({root!r} + '/table.csv')", "table.csv"),
        ("import subprocess; subprocess.run(['cat', {root!r} + '/table.csv'])", "table.csv"),
        ("import loader", "libfast.so"),
        ("import ctypes; ctypes.CDLL({root!r} + '/libfast.so')", "libfast.so"),
    ],
)
def test_what_is_not_the_revisions_is_named_even_if_an_error_is_caught(repository, run, program, name):
    files = {"mylib/__init__.py": "", "table.csv": "", "loader.py": "import ctypes; ctypes.CDLL('./libfast.so')"}
    commit_all(repository, files | {".gitignore": "*.so", f"mylib/fast{EXTENSION}": "", "libfast.so": ""})
    _, evidence = run(
        "HEAD",
        f"try: {program.format(root=str(repository))}\nexcept Exception: pass",
    )
    (objection,) = evidence.objections(evidence)
    assert objection.startswith(name)


def test_data_that_git_ignores_is_no_revisions(repository, run):
    commit_all(repository, {".gitignore": "big.csv", "big.csv": "1"})
    assert sound(*run("HEAD", f"print(open({str(repository / 'big.csv')!r}).read())")) == "1"


def test_a_process_that_reports_nothing_proves_nothing(repository, run):
    commit_all(repository)
    _, evidence = run("HEAD", "import os; os.remove(os.environ['ARMABENCH_LOAD_LOG']); os._exit(0)")
    assert "did not report" in evidence.objections(evidence)[0]


@pytest.mark.heavy
def test_a_loose_script_builds_nothing_and_a_failed_build_shows_its_log(repository, run):
    files = {"setup.py": "raise SystemExit('the reason')\nsetup()", "loop.c": "", "mylib/__init__.py": ""}
    commit_all(
        repository, files | {"loose.py": "import numpy, near", "near.py": "import json", "user.py": "import mylib"}
    )
    assert sound(*run("HEAD", "print(1)", entries=[Path("loose.py")])) == "1"
    with pytest.raises(BuildFailed, match=r"(?s)could not build.*the reason"):
        run("HEAD", entries=[Path("user.py")])
    with pytest.raises(BuildFailed, match=r"(?s)--build failed.*status 3.*\n99$"):
        run("HEAD", command="seq 99; exit 3")


@needs_a_compiler
@pytest.mark.heavy
def test_a_library_is_built_by_a_command_once_for_each_content(repository, tmp_path, run):
    source = "const char *file = __FILE__; int value(void) {{ return {}; }}"
    files = {"inner.c": source.format(1), "outer.c": "int value(void); int outer(void) { return value(); }"}
    commit_all(repository, files | {".gitignore": "*.so"})
    commit_all(repository, {"notes": ""})
    commit_all(repository, {"inner.c": source.format(2)})
    command = "cc -g -shared -fPIC $PWD/inner.c -o libinner.so"
    command += f" && cc -shared outer.c $PWD/libinner.so -o libouter.so && echo >> {tmp_path}/count"
    program = "import ctypes; print(ctypes.CDLL('./libouter.so').outer())"
    results = [run(revision, program, command=command) for revision in ("HEAD~2", "HEAD~1", "HEAD", ".")]
    assert [sound(*each) for each in results] == [*"1122"] and len((tmp_path / "count").read_text()) == 3
    first, noted, edited, _ = (evidence for _, evidence in results)
    assert (first.differences(noted), noted.differences(edited)) == (set(), {"inner.c", "libinner.so"})


@pytest.mark.skipif(not shutil.which("make"), reason="make is absent")
def test_a_stale_product_in_the_checkout_is_built_again(repository, run):
    commit_all(repository, {"Makefile": "z.so: a.c\n\tcp a.c z.so", "a.c": "new", "z.so": "stale"})
    assert run("HEAD", "print(open('z.so').read())", command="make")[0] == "new"


@pytest.mark.heavy
@pytest.mark.parametrize("pip", ["pip", f"pip3.{sys.version_info.minor}"])
def test_a_command_may_install_the_project_and_the_user_keeps_theirs(repository, installed, run, pip):
    versions(
        repository,
        "python/mylib.py",
        **{"pyproject.toml": PYPROJECT.format("my-lib") + '[tool.setuptools]\npackage-dir = {"" = "python"}'},
    )
    before = contents(folder := installed("my-lib", {"mylib.py": "VALUE = 9"}, repository))
    assert sound(*run("HEAD~1", command=f"{pip} install --no-build-isolation .")) == "1" and contents(folder) == before


def wheel_of(value, folder):
    about = {"METADATA": "Metadata-Version: 2.1\nName: my-lib\nVersion: 1", "RECORD": "mylib.py,,"}
    about["WHEEL"] = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any"
    files = {f"my_lib-1.dist-info/{name}": text for name, text in about.items()} | {"mylib.py": f"VALUE = {value}"}
    archive = shutil.make_archive(folder / "made", "zip", write(folder / "wheel", files))
    return Path(archive).rename(folder / "my_lib-1-py3-none-any.whl")


@pytest.mark.heavy
def test_two_wheels_of_one_version_get_two_builds(repository, tmp_path, run):
    commit_all(repository)
    options = {"program": "print(open('built').read())", "command": f"python -c '{VALUE}' > built"}
    built = [run("HEAD", requirements=[str(wheel_of(value, tmp_path / value))], **options)[0] for value in "45"]
    assert built == ["4", "5"]


@pytest.mark.skipif(not shutil.which("cargo"), reason="cargo is absent")
@pytest.mark.heavy
def test_rust_builds_share_no_target_folder(repository, tmp_path, monkeypatch, run):
    monkeypatch.setenv("CARGO_TARGET_DIR", str(tmp_path / "shared"))
    source = '#[no_mangle] pub extern "C" fn value() -> i32 {{ {} }}'
    manifest = '[package]\nname = "fast"\nversion = "0.1.0"\nedition = "2021"\n[lib]\ncrate-type = ["cdylib"]'
    commit_all(repository, {"Cargo.toml": manifest, "src/lib.rs": source.format(1)})
    commit_all(repository, {"src/lib.rs": source.format(50)})
    program = "import ctypes, os; print(ctypes.CDLL(os.environ['CARGO_TARGET_DIR'] + '/debug/libfast.so').value())"
    results = [run(revision, program, command="cargo build --offline") for revision in ("HEAD~1", "HEAD")]
    assert [sound(*each) for each in results] == ["1", "50"] and not (tmp_path / "shared").exists()


@needs_a_compiler
@pytest.mark.heavy
def test_native_sources_that_differ_while_no_binary_does_are_named(repository, run):
    commit_all(repository, {"old.c": "int value(void) { return 1; }", "new.c": "", ".gitignore": "*.so"})
    commit_all(repository, {"new.c": "int value(void) { return 2; }"})
    program, command = "import ctypes; ctypes.CDLL('./libfast.so')", "cc -shared old.c -o libfast.so"
    (_, base), (_, head) = (run(revision, program, command=command) for revision in ("HEAD~1", "HEAD"))
    assert (head.unused_native_edits(base), head.unused_native_edits(head)) == (["new.c"], [])


@needs_a_compiler
@pytest.mark.heavy
def test_a_new_adapter_changes_no_binary(repository, run):
    files = {"setup.py": SETUP, "pyproject.toml": PYPROJECT.format("my-lib"), "mylib/__init__.py": ""}
    commit_all(repository, files | {"loop.c": LOOP.format(1)})
    commit_all(repository, {"adapter.py": "from mylib import fast"})
    program = "try: import adapter\nexcept ImportError: pass"
    (_, base), (_, head) = (run(revision, program, entries=[Path("adapter.py")]) for revision in ("HEAD~1", "HEAD"))
    assert all(any(name.endswith(".so") for name in side.own) for side in (base, head))  # BASE borrows the adapter
    assert base.differences(head) == head.differences(base) == set()


@pytest.mark.heavy
def test_a_requirement_is_for_one_side_alone(repository, tmp_path, installed, run):
    commit_all(repository)
    before = contents(folder := installed("my-lib", {"mylib.py": "VALUE = 9"}))
    path = wheel_of(4, tmp_path)
    (printed, base), (usual, head) = run("HEAD", requirements=[str(path)]), run("HEAD")
    assert (sound(printed, base), usual) == ("4", "9") and contents(folder) == before
    assert base.differences(head) == head.differences(base) == {"my-lib"}


def test_old_builds_are_dropped(tmp_path, monkeypatch):
    write(tmp_path, {"old.lock": "", "old/done.json": ""})
    monkeypatch.setattr(builds, "_KEPT_SECONDS", -1)
    builds._prune(tmp_path)
    assert list(tmp_path.iterdir()) == []


@needs_a_compiler
@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is absent")
@pytest.mark.heavy
def test_a_longer_loop_in_a_c_extension_is_named(repository):
    adapter = "import sys, armabench as ab\nfrom mylib.fast import work\nassert 'numba' not in sys.modules\n"
    adapter += "f = ab.Algorithm(lambda n: (work(), n)[1], problem=ab.Problem(lambda n: (n,), sizes=[8]))"
    files = {"setup.py": SETUP, "pyproject.toml": PYPROJECT.format("my-lib"), "mylib/__init__.py": ""}
    commit_all(repository, files | {"loop.c": LOOP.format(10**4)})
    commit_all(repository, {"loop.c": LOOP.format(5 * 10**4)})
    write(repository, {"bench/gate.py": adapter})
    options = "--algorithm", "bench/gate.py:f", "--metric", "instructions"
    assert armabench("compare", "HEAD~1", "HEAD", *options, cwd=repository).returncode == 1
    out = repository / "armabench-out"
    document = json.loads((out / "comparison.json").read_text())
    assert document["changed_code"] == ["loop.c", f"mylib/fast{EXTENSION}"]
    assert list(out.glob("profiles/base/callgrind.out.*"))
    (grown,) = next(change for change in document["changes"] if change["quantity"] == "instructions")["functions"]
    assert grown["name"] == "spin" and grown["head"] / grown["base"] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(("command", "is_kept"), [("maturin develop", False), ("make", True)])
def test_maturin_sees_one_environment_under_conda(tmp_path, monkeypatch, command, is_kept):
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path))
    environment = Environment(tmp_path, tmp_path / "checkout", tmp_path)
    environment.arrange([], [], [])
    variables = environment.build_variables(tmp_path / "checkout", command)
    assert "VIRTUAL_ENV" in variables and ("CONDA_PREFIX" in variables) == is_kept
