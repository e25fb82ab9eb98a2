"""How much memory this process can still take."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# Per kind of mount: the files of the limit and the usage, and the prefix of memory.stat's totals over a subtree.
_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
_USUAL_MOUNTS = [("cgroup2", "/", "/sys/fs/cgroup"), ("cgroup", "/", "/sys/fs/cgroup/memory")]


def available_memory(root: Path = Path("/")) -> int:
    """The bytes that the system has free, or fewer if a cgroup that holds this process has fewer left.

    `root` is the folder that holds `proc` and `sys`.
    """
    import psutil

    available = psutil.virtual_memory().available
    for kind, folder in _cgroups(root):
        limit_file, usage_file, prefix = _FILES[kind]
        if (limit := _read(folder / limit_file).strip()).isdecimal():
            usage = _read(folder / usage_file).strip()
            used = int(usage) - _file_cache(folder, prefix) if usage.isdecimal() else psutil.Process().memory_info().rss
            available = min(available, max(0, int(limit) - max(0, used)))
    return available


def _read(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _file_cache(folder: Path, prefix: str) -> int:
    """Cached files count as used, but the kernel drops them before it kills anything."""
    names = prefix + "active_file", prefix + "inactive_file"
    rows = (line.partition(" ") for line in _read(folder / "memory.stat").splitlines())
    return sum(int(size) for name, _, size in rows if name in names and size.isdecimal())


def _cgroups(root: Path) -> Iterator[tuple[str, Path]]:
    """The folders of this process's cgroup and of all above it, since each one's limit binds."""
    memberships = {}
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            memberships["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for kind, top, mount in list(_mounts(root)) or _USUAL_MOUNTS:
        # A container's mount may show only a subtree, which starts at `top`.
        own = memberships.get(kind, PurePosixPath(top))
        below = own.relative_to(top) if own.is_relative_to(top) and ".." not in own.parts else PurePosixPath()
        for group in (below, *below.parents):
            yield kind, root / mount.lstrip("/") / group


def _mounts(root: Path) -> Iterator[tuple[str, str, str]]:
    for line in _read(root / "proc/self/mountinfo").splitlines():
        place, _, source = (part.split() for part in line.partition(" - "))
        if source and (source[0] == "cgroup2" or (source[0] == "cgroup" and "memory" in source[-1].split(","))):
            yield source[0], place[3], place[4]
