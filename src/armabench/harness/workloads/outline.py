"""An outline is what planning needs to know of a user's problem, as plain data. Only a worker loads the problem."""

from dataclasses import dataclass, field

from ..problems.problem import Problem, has_check, settings_of
from ..problems.settings import Shown, shown_settings


@dataclass(frozen=True)
class Outline:
    name: str
    sizes: list[int] = field(default_factory=list)  # empty if the problem leaves them to the budget
    settings: list[Shown] = field(default_factory=lambda: [{}])
    is_checked: bool = True  # whether it has a reference or a check
    home: str = ""  # where its inputs are defined, so that it does not equal another problem of the same name

    @classmethod
    def of(cls, problem: Problem, name: str) -> "Outline":
        code = getattr(problem.inputs, "__code__", None)
        return cls(
            name,
            list(problem.sizes or ()),
            shown_settings(settings_of(problem)),
            has_check(problem),
            f"{code.co_filename}:{code.co_firstlineno}" if code else "",
        )
