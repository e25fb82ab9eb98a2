"""A presentation is what a report knows of the methods in it, beyond what the result files say."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..analysis.laws import Shape
from ..records.curves import Curve
from ..records.runs import Metadata, StoredModel


class Presentation:
    """The plain presentation knows no method, and serves users' problems. A suite subclasses it for its own."""

    main_methods: tuple[str, ...] = ()  # they are listed first, and drawn in the headline figure
    rivals: tuple[str, ...] = ()  # built-in methods that are listed last, and drawn thin
    control = ""  # the name of a curve that is no algorithm, and races none
    headline_methods: tuple[str, ...] = ()  # those whose claims open the report, unless the user named others
    in_words: Mapping[str, str] = {}  # how a sentence calls a method
    names: Mapping[str, str] = {}  # how a figure or a LaTeX table does
    axis_titles: Mapping[str, str] = {"n": "size, n"}
    colours: Mapping[str, str] = {}
    markers: Mapping[str, str] = {}
    hollow: tuple[str, ...] = ()  # methods whose lines lie on another's, and so are drawn open
    judged_families: tuple[str, ...] = ("scaling",)  # along n; sweeps are judged too
    default_problem = ""  # which goes without saying
    setting_columns: tuple[str, ...] = ("n",)  # those that points.csv always has
    contests: Mapping[str, str] = {}  # for a problem with another's answer, the one under which its algorithms race
    raced: Mapping[str, Collection[str]] = {}  # the built-in methods that race every other, each with its exceptions
    unranked: tuple[str, ...] = ()  # the report does not say which is the fastest of these alone
    laws: Mapping[str, tuple[Sequence[str], Sequence[Shape]]] = {}  # the letters and terms of built-in methods
    law_note = ""  # defines any letter of a cost law that is no setting

    def __init__(self, other_figures: Collection[str] = ()) -> None:
        self.other_figures = other_figures  # that an earlier report in the same folder may have left

    def name_of(self, method: str) -> str:
        return self.names.get(method, method)

    def axis_title(self, axis: str) -> str:
        return self.axis_titles.get(axis, axis)

    def problem_of(self, curve: Curve, metadata: Metadata) -> str:
        """The name of the problem that a stored curve answers."""
        return curve.problem or metadata.problems.get(curve.method, self.default_problem)

    def headline_pairs(self, named: Sequence[str], problems: Mapping[str, str]) -> list[tuple[str, list[str]]]:
        """Candidates for the method that the opening is about, with its chief rivals. `problems` is by method."""
        return [(name, [each for each in named if each != name]) for name in named]

    def variables(self, setting: Mapping[str, Any]) -> Mapping[str, Any]:
        """The values of the letters of cost laws at a point's setting."""
        return setting

    def derived_values(self, curve: Curve, x: float) -> dict[str, float]:
        """Further numbers for a point in verdicts.json."""
        return {}

    def model_columns(self, model: StoredModel) -> dict[str, Any]:
        """Further cells in points.csv, for a point on a model that the user gave."""
        return {}

    def with_own_figures(self, document: Any, plans: dict[str, Any]) -> dict[str, Any]:
        """The report's figures by name, given the Document and the Plans of those that every report has."""
        return plans
