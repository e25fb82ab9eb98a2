"""What comparing two versions finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Change:
    """One compared quantity of one curve."""

    benchmark: str
    quantity: str
    detail: str
    regressed: bool = False


@dataclass
class Comparison:
    changes: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.regressed]
