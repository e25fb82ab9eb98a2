"""The ways in which a stored figure of memory may have been measured."""

import enum


class Meter(enum.StrEnum):
    RESIDENT = "resident"  # the pages of a first call, through any allocator
    SAMPLED = "sampled"  # the same, with samples of helper processes that the call started
    PYTHON = "python"  # what tracemalloc sees of a first call
    EARLIER = ""  # what tracemalloc sees of a repeat call, as result files up to format 3 have it

    @property
    def sees_native(self) -> bool:
        return self in (Meter.RESIDENT, Meter.SAMPLED)

    @property
    def caveat(self) -> str:
        """The words that go beside each of its figures."""
        return "" if self.sees_native else "Python's allocations only"

    def is_like(self, other: "Meter") -> bool:
        return self is other or (self.sees_native and other.sees_native)

    @property
    def noise(self) -> int:
        """The bytes by which two peaks of the same call may differ."""
        return {Meter.RESIDENT: 256 << 10, Meter.SAMPLED: 16 << 20}.get(self, 64 << 10)


def in_bytes(size: float) -> str:
    """Write an amount of memory to three digits, in the largest unit that it fills."""
    for power, unit in ((30, "GiB"), (20, "MiB"), (10, "KiB")):
        if size >= 1 << power:
            value = size / (1 << power)
            return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
    return f"{size:,.0f} bytes"
