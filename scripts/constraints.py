"""Print the installed versions of all that armabench and its rivals need, as pip's constraints."""

from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

versions, pending = {}, [Requirement("armabench[rivals,peers]")]
while pending:
    wanted = pending.pop()
    versions[canonicalize_name(wanted.name)] = metadata.version(wanted.name)
    for needed in map(Requirement, metadata.requires(wanted.name) or ()):
        applies = not needed.marker or any(needed.marker.evaluate({"extra": extra}) for extra in ("", *wanted.extras))
        if applies and canonicalize_name(needed.name) not in versions:
            pending.append(needed)
del versions["armabench"]
print("# The versions that the newest record in results/ was made with. `make record` writes this file.")
print(*(f"{name}=={version}" for name, version in sorted(versions.items())), sep="\n")
