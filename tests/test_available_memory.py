"""The limits of cgroups, on mock trees."""

import functools
import types

import psutil
import pytest

import armabench as ab
from armabench._memory import available_memory

GIB = 2**30
VERSIONS = {
    1: ("5:cpu:/other\n4:memory:", "cgroup cgroup rw,memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
    2: ("0::", "cgroup2 cgroup2 rw", "memory.max", "memory.current"),
}


@pytest.fixture(params=VERSIONS)
def tree(request, tmp_path, monkeypatch):
    """Make a tree from the process's cgroup and {folder: (limit, usage, file cache)} in GiB, on a 22 GiB machine."""
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(available=22 * GIB))
    member, source, limit_file, usage_file = VERSIONS[request.param]
    unlimited, prefix, usual = ("max", "", "") if request.param == 2 else (2**63 - 4096, "total_", "/memory")

    def make(own, groups, top="/", mount=None):
        files = {"proc/self/cgroup": member + own}
        if mount:
            files["proc/self/mountinfo"] = (
                f"1 0 8:1 / / rw - ext4 disk rw\n2 1 0:2 {top} /{mount} rw shared:4 - {source}"
            )
        for group, (limit, usage, cache) in groups.items():
            folder = f"{mount or 'sys/fs/cgroup' + usual}/{group}/"
            files[folder + limit_file] = unlimited if limit is None else int(limit * GIB)
            files[folder + usage_file] = int(usage * GIB)
            files[folder + "memory.stat"] = f"anon 7\n{prefix}inactive_file {int(cache * GIB)}"
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        return tmp_path

    return make


@pytest.mark.parametrize(
    ("own", "groups", "options", "left"),
    [
        ("/a/b", {"a": (None, 5, 0), "a/b": (2, 0.5, 0)}, {}, 1.5),
        ("/a/b", {"a": (2, 0.5, 0), "a/b": (None, 0.25, 0)}, {}, 1.5),
        ("/a/b", {"a": (8, 7.5, 0), "a/b": (2, 0.25, 0), "c": (0, 0, 0)}, {}, 0.5),
        ("/", {"": (2, 1.875, 0)}, {}, 0.125),
        ("/", {"": (2, 2, 1.5)}, {}, 1.5),
        ("/", {"": (2, 3, 0)}, {}, 0),
        ("/", {"": (None, 3, 0)}, {}, 22),
        ("/", {}, {}, 22),
        ("/docker/c", {"": (2, 1, 0)}, {}, 1),
        ("/docker/c/job", {"": (4, 1, 0), "job": (2, 1, 0)}, {"top": "/docker/c", "mount": "elsewhere"}, 1),
    ],
)
def test_what_is_left(tree, own, groups, options, left):
    assert available_memory(tree(own, groups, **options)) == left * GIB


def test_a_request_past_it_is_refused(tree, monkeypatch):
    root = tree("/a/b", {"a": (2, 1.9, 0), "a/b": (None, 0, 0)})
    monkeypatch.setattr("armabench._checks.available_memory", functools.partial(available_memory, root))
    with pytest.raises(ab.TooLarge, match=r"0\.1 GiB is available"):
        ab.predictor(ab.VARMA([0.5]), 10**8)
