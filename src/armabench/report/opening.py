"""The sentences that every report opens with: whether the claims hold, from which n that pays, and by how much."""

from collections import Counter

from ..analysis.races import Race
from ..workloads.contenders import OF_COEFFICIENTS
from .entries import Document, Measured, Pairing, grouped
from .tables import listed, rounded

_THREE = ("closed_form", "durbin_levinson", "dense")
_IN_WORDS = {"closed_form": "the closed form", "durbin_levinson": "Durbin-Levinson", "dense": "the dense solve"}


def opening(document: Document) -> list[str]:
    """About the user's algorithm or model, if one was given. A refutation or a wrong answer comes first."""
    sentences = [_bad_news(document), _claims(document)]
    if races := headline_races(document):
        sentences += [_crossovers(races), _speed_ups(races)]
    return [sentence for sentence in sentences if sentence]


def headline_races(document: Document) -> list[Pairing]:
    """Of the run's subject against its chief rivals, at one setting: the user's model, or the one with most methods."""
    problems = {entry.method: entry.problem for entry in document.curves}
    for subject in (*document.named[:1], "closed_form", "state_space"):
        problem = problems.get(subject, "predictor")
        rivals = [each for each in (_THREE if problem in OF_COEFFICIENTS else (problem,)) if each != subject][:2]
        rivals = list(_THREE[1:]) if subject == "state_space" and not document.named else rivals
        settings = grouped((race for race in document.races if race.method == subject), lambda race: race.setting)
        for setting in sorted(
            settings, key=lambda setting: (not setting.startswith("model="), -len(settings[setting]))
        ):
            if races := [race for rival in rivals for race in settings[setting] if race.rival == rival]:
                return races
    return []


def _name(method: str) -> str:
    return _IN_WORDS.get(method, method)


def _place(setting: str) -> str:
    return f"on the model {setting.removeprefix('model=')}" if setting.startswith("model=") else f"at {setting}"


def _bad_news(document: Document) -> str:
    wrong, refuted = ([e for e in document.curves if e.verdict == kind] for kind in ("wrong_answer", "refuted"))
    parts = [f"{each.method} gave a WRONG answer {_place(each.setting)}" for each in wrong[:1]]
    parts += [f"{each.method}'s claim of {each.claim} is REFUTED {_place(each.setting)}" for each in refuted[:1]]
    if more := len(wrong + refuted) - len(parts):
        parts.append(f"so fail {more} more curves" if more > 1 else "so fails 1 more curve")
    return f"{listed(parts)}." if parts else ""


def _claims(document: Document) -> str:
    along_n = [entry for entry in document.claimed if entry.axis == "n"]
    metric = along_n[0].metric if along_n else ""
    groups = grouped((entry for entry in along_n if entry.metric == metric), lambda entry: entry.method)
    shown = [name for name in document.named or _THREE if name in groups] or list(groups)[:3]
    if not shown:
        return ""
    by = "by time" if metric == "time" else "by instruction counts"
    tallies = {name: Counter(entry.verdict for entry in groups[name]) for name in shown}
    counts = {len(groups[name]) for name in shown}
    if len(counts) == 1 and all(list(tally) == ["confirmed"] for tally in tallies.values()):
        subject = {1: "The claim holds", 2: "Both claims hold", 3: "All three claims hold"}.get(len(shown), "All hold")
        growths = [f"{_name(name)} {'grows ' * (name == shown[0])}as {_claim(groups[name])}" for name in shown]
        return f"{subject} {_everywhere(groups[shown[0]])}, {by}: {listed(growths)}."
    parts = []
    for name, tally in tallies.items():
        share = f"{tally.pop('confirmed', 0)} of {len(groups[name])}"
        others = ", ".join(f"{count} {verdict.replace('_answer', '')}" for verdict, count in tally.items())
        parts.append(f"{_name(name)}'s {_claim(groups[name])} at {share}" + f" ({others})" * bool(others))
    return f"Settings at which each claim is confirmed, {by}: {listed(parts)}."


def _claim(entries: list[Measured]) -> str:
    return " or ".join(dict.fromkeys(entry.claim or "-" for entry in entries))


def _everywhere(entries: list[Measured]) -> str:
    if len(entries) == 1:
        return _place(entries[0].setting)
    return "at both settings" if len(entries) == 2 else f"at all {len(entries)} settings"


def _crossovers(races: list[Pairing]) -> str:
    parts = []
    for race in races:
        calls = {"first": race.first_call, "repeat": race}
        outcomes = {call: _outcome(each) for call, each in calls.items() if each}
        if len(outcomes) == 2 and outcomes["first"] == outcomes["repeat"]:
            parts.append(f"{outcomes['first'].format(_name(race.rival))} on a first call and a repeat call")
            continue
        texts, previous = [], ""
        for call, outcome in outcomes.items():
            verb, _, rest = outcome.partition("{}")
            text = rest.strip() if verb == previous else outcome.format("it" if previous else _name(race.rival))
            texts.append(f"{text} on a {call} call")
            previous = verb
        parts.append(" and ".join(texts))
    place = _place(races[0].setting)
    return f"{place[0].upper()}{place[1:]}, {_name(races[0].method)} {'; it '.join(parts)}."


def _outcome(race: Race) -> str:
    """With {} for the rival."""
    if race.crossover is not None:
        return "beats {} at every n" if race.always_ahead else f"beats {{}} from n = {race.crossover:,}"
    return "ends behind {}" if race.crossover_range[0] == race.n else "ends level with {}"


def _speed_ups(races: list[Pairing]) -> str:
    parts = []
    for race in races:
        main = race.first_call or race
        repeat = f"; a repeat call, {_ratio(race)}" if race.first_call else ""
        parts.append(
            f"{_ratio(main)} {_name(race.rival)} (n = {main.n:,}{repeat.removesuffix(' as').removesuffix(' with')})"
        )
    call = "first" if races[0].first_call else "repeat"
    return f"At the largest n measured for both, a {call} call is {listed(parts)}."


def _ratio(race: Race) -> str:
    low, high = race.interval
    if low <= 1 <= high:
        return "level with"
    return f"{rounded(race.speedup)} times as fast as" if low > 1 else f"{rounded(1 / race.speedup)} times as slow as"
