"""How a report speaks of our methods."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...algorithms.registry import METHODS
from ...harness.records.curves import Curve
from ...harness.records.growth_claims import Claim
from ...harness.records.runs import Metadata, StoredModel
from ...harness.report.presentation import Presentation
from ..catalogue import problem_of
from ..families.costs import COSTS, predicted_flops
from ..families.models import total_multiplicity
from ..names import CONTROL, INFERENCE_METHODS, MAIN_METHODS, OF_COEFFICIENTS, RIVALS

_COLOURS = {
    **{"closed_form": "#004c99", "state_space": "#2bb589", "durbin_levinson": "#e69f00", "dense": "#b8380b"},
    **{"banded": "#e878b8", "fft_cg": "#56b4e9", "scipy": "#7a5220", "statsmodels": "#6a2c91", "nitime": "#9aa81b"},
    **{"superfast": "#00707a", "slicot": "#d4145a", "schur": "#1d6b1d", CONTROL: "#999999"},
    **{"auto": "#5c5cff", "yule_walker": "#c9b37e", "pacf": "#7fd1c7", "asymptotics": "#66334d"},
    **{"solve": "#3366cc", "loglikelihood": "#109618", "forecast": "#0099c6", "fit_least_squares": "#3b3eac"},
    **{"banded_solve": "#dd4477", "as311": "#ff7f0e", "as197": "#8c6d1f", "statsmodels_loglike": "#990099"},
    **{"statsmodels_forecast": "#b07ad9", "statsmodels_fit": "#8b0707"},
}
_IN_WORDS = {"closed_form": "the closed form", "durbin_levinson": "Durbin-Levinson", "dense": "the dense solve"}
_NAMES = {
    **{"closed_form": "closed form", "state_space": "state space", "durbin_levinson": "Durbin-Levinson"},
    **{"dense": "dense solve", "banded": "banded Cholesky", "fft_cg": "FFT and CG", "schur": "Schur"},
    **{"scipy": "SciPy", "slicot": "SLICOT", "as311": "AS 311", "as197": "AS 197", "loglikelihood": "log-likelihood"},
    **{"banded_solve": "banded solve", "fit_least_squares": "least-squares fit"},
    **{f"statsmodels_{each}": f"statsmodels {each}" for each in ("loglike", "forecast", "fit")},
}
_AXIS_TITLES = {"n": "past values, n", "d": "series, d", "K": "poles, K", "m": "multiplicity, m"}
_MARKERS = {"closed_form": "o", "state_space": "s", "durbin_levinson": "^", "dense": "D"}
_LAWS = {name: (("n", "d", "M"), [tuple(map(Claim, each)) for each in cost.terms]) for name, cost in COSTS.items()}
_CLOSED_FORMS = MAIN_METHODS[:2]


class ArmaPresentation(Presentation):
    main_methods = MAIN_METHODS
    rivals = tuple(name for name in (*METHODS, *INFERENCE_METHODS) if name not in MAIN_METHODS)
    control = CONTROL
    headline_methods = ("closed_form", "durbin_levinson", "dense")
    in_words = _IN_WORDS
    names = _NAMES
    axis_titles = _AXIS_TITLES
    colours = _COLOURS
    markers = _MARKERS
    hollow = ("state_space",)
    judged_families = ("scaling", "inference")
    default_problem = "predictor"
    setting_columns = ("n", "d", "K", "m")
    contests = dict.fromkeys(OF_COEFFICIENTS, default_problem)
    raced = dict.fromkeys(_CLOSED_FORMS, _CLOSED_FORMS) | dict.fromkeys(RIVALS, ())
    unranked = INFERENCE_METHODS
    laws = _LAWS
    law_note = "M is the sum of the multiplicities."

    def problem_of(self, curve: Curve, metadata: Metadata) -> str:
        """Results from before --problem name none, and their plug-ins are predictors."""
        is_older_plugin = curve.family == "scaling" or curve.method in metadata.named
        usual = self.default_problem if is_older_plugin else problem_of(curve.method)
        return curve.problem or metadata.problems.get(curve.method) or usual

    def headline_pairs(self, named: Sequence[str], problems: Mapping[str, str]) -> list[tuple[str, list[str]]]:
        pairs = []
        for subject in (*named[:1], *_CLOSED_FORMS):
            problem = problems.get(subject, self.default_problem)
            rivals = self.headline_methods if problem in OF_COEFFICIENTS else (problem, *named)
            if subject == "state_space" and not named:
                rivals = self.headline_methods[1:]
            pairs.append((subject, [each for each in dict.fromkeys(rivals) if each != subject][:2]))
        return pairs

    def variables(self, setting: Mapping[str, Any]) -> Mapping[str, Any]:
        total = total_multiplicity(setting)
        return {**setting, "M": total} if total else setting

    def derived_values(self, curve: Curve, x: float) -> dict[str, float]:
        setting: dict[str, Any] = curve.params | {curve.axis: x}
        is_ours = curve.is_sweep and curve.method in COSTS and setting.keys() == {*self.setting_columns}
        return {"predicted_flops": predicted_flops(curve.method, **setting)} if is_ours else {}

    def model_columns(self, model: StoredModel) -> dict[str, Any]:
        return {"d": len(model.get("sigma", ()))}

    def with_own_figures(self, document: Any, plans: dict[str, Any]) -> dict[str, Any]:
        from .figures import with_arma_figures  # it loads matplotlib

        return with_arma_figures(document, plans)
