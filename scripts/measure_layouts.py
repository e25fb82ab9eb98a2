"""Try `armabench compare` on projects as their owners lay them out, each installed in an environment of its own.

In each it plants a slowdown and a wrong answer, and compares identical code. The exit statuses should be 1, 1 and 0.
Usage: python scripts/measure_layouts.py [LAYOUT ...]
"""

import json
import site
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
# It keeps to the smallest size, since a count needs no more.
PLUGIN = """import armabench as ab
from {module} import work

def predict(model, n):
    if n > 16 or model.d > 1:
        raise ab.NotApplicable("enough")
    return work() * ab.predictor(model, n).coefficients
"""
PYTHON = "def work():\n    sum(range(STEPS))\n    return FACTOR\n"
LOOP = "double spin(void) { volatile long i = 0; while (i < STEPS) i++; return FACTOR; }\n"
C = f"""#include <Python.h>
__attribute__((noinline)) {LOOP}
static PyObject *work(PyObject *self, PyObject *nothing) {{ return PyFloat_FromDouble(spin()); }}
static PyMethodDef methods[] = {{{{"work", work, METH_NOARGS}}, {{NULL}}}};
static PyModuleDef module = {{PyModuleDef_HEAD_INIT, "core", NULL, -1, methods}};
PyMODINIT_FUNC PyInit_core(void) {{ return PyModule_Create(&module); }}
"""
CYTHON = """def work():
    cdef long i
    cdef double total = 0
    for i in range(STEPS):
        total = total / 2 + i
    return FACTOR if total else 0
"""
MESON = """project('acme', 'c')
py = import('python').find_installation(pure: false)
py.extension_module('core', 'core.c', install: true, subdir: 'acme')
py.install_sources('acme/__init__.py', subdir: 'acme')
"""
CMAKE = """cmake_minimum_required(VERSION 3.18)
project(acme C)
find_package(Python COMPONENTS Interpreter Development.Module REQUIRED)
Python_add_library(core MODULE core.c WITH_SOABI)
install(TARGETS core DESTINATION acme)
"""
CTYPES = """import ctypes, pathlib
work = ctypes.CDLL(str(pathlib.Path(__file__).with_name("libspin.so"))).spin
work.restype = ctypes.c_double
"""


class Layout(NamedTuple):
    files: dict[str, str]
    install: str = "pip install -q -e ."  # as its owner does
    options: tuple[str, ...] = ()


def project(backend: str, *requires: str, version: str = 'version = "1"') -> str:
    system = f'[build-system]\nrequires = {list(requires)}\nbuild-backend = "{backend}"'
    return f'{system}\n[project]\nname = "acme"\n{version}\n'


HATCH = project("hatchling.build", "hatchling")
IN_SRC = {"src/acme/__init__.py": "", "src/acme/core.py": PYTHON}
LAYOUTS = {
    "hatchling": Layout(IN_SRC | {"pyproject.toml": HATCH}),
    "poetry-core": Layout(
        IN_SRC | {"pyproject.toml": project("poetry.core.masonry.api", "poetry-core")}, "pip install -q ."
    ),
    "version from tags": Layout(
        IN_SRC
        | {
            "pyproject.toml": project(
                "setuptools.build_meta", "setuptools", "setuptools-scm", version='dynamic = ["version"]'
            )
            + '[tool.setuptools_scm]\nversion_file = "src/acme/_version.py"',
            "src/acme/__init__.py": "from ._version import version",
        }
    ),
    "cython": Layout(
        {
            "pyproject.toml": project("setuptools.build_meta", "setuptools", "cython"),
            "setup.py": "from setuptools import setup\nfrom Cython.Build import cythonize\n"
            "setup(packages=['acme'], ext_modules=cythonize('acme/core.pyx'))",
            "acme/__init__.py": "",
            "acme/core.pyx": CYTHON,
        }
    ),
    "meson-python": Layout(
        {
            "pyproject.toml": project("mesonpy", "meson-python"),
            "meson.build": MESON,
            "acme/__init__.py": "",
            "core.c": C,
        },
        "pip install -q meson-python ninja && pip install -q --no-build-isolation -e .",
    ),
    "scikit-build-core": Layout(
        {"pyproject.toml": project("scikit_build_core.build", "scikit-build-core"), "CMakeLists.txt": CMAKE}
        | {"src/acme/__init__.py": "", "core.c": C}
    ),
    "make and ctypes": Layout(
        {
            "Makefile": "acme/libspin.so: spin.c\n\tcc -O2 -shared -fPIC $< -o $@\n",
            "spin.c": LOOP,
            "acme/core.py": CTYPES,
        },
        "make -s",
        ("--build", "make"),
    ),
    "uv": Layout(IN_SRC | {"pyproject.toml": HATCH}, "uv pip install -q -e ."),
}


def shell(command: str, folder: Path) -> None:
    subprocess.run(f". ../venv/bin/activate && {command}", shell=True, cwd=folder, check=True, capture_output=True)


def commit(folder: Path, layout: Layout, steps: int, factor: float, notes: str = "") -> None:
    ignored = "*.so\n_version.py\nbuild\n*.egg-info\n__pycache__\nacme/core.c\narmabench-out\n"
    files = layout.files | {"bench.py": PLUGIN.format(module="acme.core"), ".gitignore": ignored, "NOTES": notes}
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace("STEPS", str(steps)).replace("FACTOR", str(factor)))
    shell("git init -q && git add . && git -c user.name=test -c user.email=test@example.org commit -qm Change", folder)


def make_environment(scratch: Path, by_uv: bool) -> None:
    """uv's gets armabench of its own. The others borrow this environment's packages, which saves a minute each."""
    if by_uv:
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", scratch / "tools", "uv"], check=True)
        subprocess.run(
            [scratch / "tools/bin/uv", "venv", "-q", "--python", sys.executable, scratch / "venv"], check=True
        )
        (scratch / "venv/bin/uv").symlink_to(scratch / "tools/bin/uv")
        shell(f"uv pip install -q '{ROOT}'", scratch / "tools")
    else:
        subprocess.run([sys.executable, "-m", "venv", scratch / "venv"], check=True)
        borrowed = f"import site; site.addsitedir({site.getsitepackages()[0]!r}); site.PREFIXES.append({sys.prefix!r})"
        (next(scratch.glob("venv/lib/*/site-packages")) / "borrowed.pth").write_text(borrowed)


def measure(name: str, scratch: Path) -> str:
    layout, folder = LAYOUTS[name], scratch / "project"
    make_environment(scratch, name == "uv")
    commit(folder, layout, 20_000, 1.0)
    shell(f"git tag v1.0 && {layout.install}", folder)
    cells = []
    for steps, factor, metric in ((100_000, 1.0, "instructions"), (20_000, 2.0, "time"), (20_000, 1.0, "time")):
        commit(folder, layout, steps, factor, notes=str(len(cells)))
        command = [scratch / "venv/bin/python", "-m", "armabench", "compare", "v1.0", "HEAD", "--metric", metric]
        arguments = " ".join(map(str, (*command, "--algorithm", "bench.py:predict", *layout.options)))
        finished = subprocess.run(f". ../venv/bin/activate && {arguments}", shell=True, cwd=folder, capture_output=True)
        path = folder / "armabench-out" / "comparison.json"
        if not path.exists():
            cells.append(f"{finished.returncode}: {finished.stderr.decode()[-1500:]}")
            continue
        document = json.loads(path.read_text())
        grown = [each["functions"][0]["name"] for each in document["changes"] if each["functions"]][:1]
        cells.append(
            f"{finished.returncode}{''.join(f' in `{each}`' for each in grown)}; differs: {document['changed_code']}"
        )
    return f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| layout | slower | wrong | identical |\n|---|---|---|---|", flush=True)
    for name in sys.argv[1:] or LAYOUTS:
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(name, Path(scratch)), flush=True)
