"""Which code ran, and what differs between two such records."""

from dataclasses import dataclass

from .runs import differences


@dataclass(frozen=True)
class LoadedCode:
    files: dict[str, str]  # a digest of each of the project's files, by its name in the repository
    packages: dict[str, str]  # the version of each installed package


def changed_code(base: LoadedCode, head: LoadedCode) -> set[str]:
    """The files that differ or that one side lacks, and the packages that both sides have in different versions."""
    files = {name for name, _ in base.files.items() ^ head.files.items()}
    return files | differences(base.packages, head.packages).keys()
