"""Every family of curves, in the order in which a run measures them."""

from .accuracy import accuracy
from .gate import gate
from .inference import inference
from .scaling import scaling
from .sidelines import fixed_models, setup, threads
from .sweeps import sweeps
from .targets import target_curves
from .workload import Family

# By metric, for the quick and full profiles.
FAMILIES: dict[str, tuple[Family, ...]] = {
    "time": (scaling, sweeps, fixed_models, accuracy, threads, setup, inference),
    "instructions": (scaling, sweeps, inference),
}
OWN_FAMILIES: dict[str, tuple[Family, ...]] = {"gate": (gate,), "targets": (target_curves,)}  # by profile
OWN_SETTINGS: tuple[Family, ...] = (scaling, inference)  # with --model or --grid
