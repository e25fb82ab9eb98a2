"""Compare two stored results. They cannot be measured again, so one measurement of each must serve."""

from collections.abc import Iterator, Sequence

from ..records.comparisons import STATUS, Change, Comparison, Result
from ..records.curves import Curve, Outcome, caveats_of
from ..records.runs import HARDWARE, LIBRARIES, LoadedCode, Snapshot, changed_code, differences
from .allowed_growth import Thresholds
from .cost_rules import by_counts, by_stored_times
from .measurements import Rounds
from .regressions import CostRule, compare_curve, unmet_requests

_NOT_RUN = "HEAD's run had other options, and did not measure it"
_OTHER_QUESTION = "To see whether two runs reproduce each other, use `armabench report HEAD --against BASE`."
_CONDITIONS = {
    "machines": (*HARDWARE, "core"),
    "library versions": LIBRARIES,
    "models": ["model"],
    "inputs": ["inputs", "n"],
    "timers": ["timer"],
}
_RULES: dict[str, CostRule] = {"instructions": by_counts, "time": by_stored_times, "speedup": by_stored_times}


def compare_stored(base: Snapshot, head: Snapshot, wanted: Sequence[str], thresholds: Thresholds) -> Comparison:
    old, new = ({curve.name: curve for curve in side.outcomes} for side in (base, head))
    if old.keys().isdisjoint(new):
        raise ValueError(
            "the two results have no benchmark in common; record both with the same profile and metric, "
            "and check that they hold what --methods, --metric and --select ask for"
        )
    changes = [row for name in old | new for row in _rows(base, head, old.get(name), new.get(name), thresholds)]
    changes += unmet_requests(changes, wanted, may_be_new=bool(wanted))
    notes = [*caveats_of([*base.outcomes.values(), *head.outcomes.values()]), *thresholds.unused()]
    if any(row.detail == _NOT_RUN or "different machines" in row.detail for row in changes):
        notes.append(_OTHER_QUESTION)
    return Comparison(changes, notes, _stored_changes(base, head), is_stored=True)


def compare_outcomes(curve: Curve, base: Outcome | None, head: Outcome | None, thresholds: Thresholds) -> list[Change]:
    """The rows of one curve that was stored twice under the same conditions. The history's marks use them too."""
    return compare_curve(Rounds(curve, [base], [head], confirmations=1), thresholds, _RULES.get(curve.metric))


def _rows(base: Snapshot, head: Snapshot, old: Curve | None, new: Curve | None, thresholds: Thresholds) -> list[Change]:
    curve = new or old
    assert curve
    before, after = base.outcomes[old] if old else None, head.outcomes[new] if new else None
    if old and not new and old.is_sweep and _has_moved(old, base, head):
        return [Change(old.label, STATUS, Result.UNKNOWN, "the sweeps have other settings in HEAD's release")]
    requests = {run.metadata.request for run in head.runs}
    if old and not new and requests.isdisjoint(("", base.origin[old].metadata.request)):
        return [Change(old.label, STATUS, Result.UNKNOWN, _NOT_RUN)]
    differing = differences(base.conditions(old), head.conditions(new)) if old and new else {}
    if not differing or curve.metric not in _RULES:
        return compare_outcomes(curve, before, after, thresholds)

    def not_compared(measured: Rounds, _: Thresholds) -> Iterator[Change]:
        kinds = " and ".join(kind for kind, keys in _CONDITIONS.items() if differing.keys() & keys)
        details = "; ".join(f"{key}: {values[0]} and {values[1]}" for key, values in differing.items())
        cost = "instructions" if measured.curve.metric == "instructions" else "time"
        yield measured.row(cost, Result.UNKNOWN, f"the results come from different {kinds} ({details})")

    return compare_curve(Rounds(curve, [before], [after], confirmations=1), thresholds, not_compared)


def _has_moved(sweep: Curve, base: Snapshot, head: Snapshot) -> bool:
    """Whether HEAD follows that method along that letter at a setting that BASE does not have."""
    new = head.outcomes.keys() - base.outcomes.keys()
    return not sweep.problem and any((each.family, each.method) == (sweep.family, sweep.method) for each in new)


def _stored_changes(base: Snapshot, head: Snapshot) -> list[str] | None:
    """The code that differs between two stored results. It is None if some does, and a result lists no files."""
    runs = [*base.runs, *head.runs]
    digests = {run.metadata.digest for run in runs}
    is_same = len(digests) == 1 and "" not in digests
    if not (is_same or all(run.metadata.code for run in runs)):
        return None

    def loaded_code(side: Snapshot) -> LoadedCode:
        files = {name: digest for run in side.runs for name, digest in run.metadata.code.items()}
        packages = {name: side.runs[0].params.get(name, "") for name in LIBRARIES}
        packages |= {name: version for each in side.outcomes.values() for name, version in each.packages.items()}
        return LoadedCode({} if is_same else files, packages)

    return sorted(changed_code(loaded_code(base), loaded_code(head)))
