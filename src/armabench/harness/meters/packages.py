"""Which installed packages a curve's work loaded, so that stored history can tell an upgrade from a commit."""

import hashlib
import importlib.metadata
import re
import sys


def loaded_modules() -> set[str]:
    """The top-level names of the modules that are loaded, apart from the standard library's."""
    return {name.partition(".")[0] for name in sys.modules.copy()} - sys.stdlib_module_names


def packages_since(known: set[str]) -> dict[str, str]:
    """The versions, by name, of the packages behind any loaded module that is not `known`."""
    new = loaded_modules() - known
    providers = importlib.metadata.packages_distributions() if new else {}
    names = sorted({name for module in new for name in providers.get(module, ())})
    return {name: _version(importlib.metadata.distribution(name)) for name in names}


def _version(package: importlib.metadata.Distribution) -> str:
    """A package's version. One that came from no index can change its code and keep its number, so it gets a digest."""
    if not package.read_text("direct_url.json"):
        return package.version
    hashes = re.findall(r"^(?!\.\.).*\.(?:py|so|pyd),.*$", package.read_text("RECORD") or "", re.MULTILINE)
    return f"{package.version} ({hashlib.sha256(repr(sorted(hashes)).encode()).hexdigest()[:6]})"
