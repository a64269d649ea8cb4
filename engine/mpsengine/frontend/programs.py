"""The stand-ins for older programs, by the names of their commands."""

from mpsengine.programs.results_validator import RESULTS_VALIDATOR
from mpsengine.programs.snesim import SNESIM
from mpsengine.programs.ti_selector import TI_SELECTOR

__all__ = ["PROGRAMS"]

PROGRAMS = {"snesim": SNESIM, "ti-selector": TI_SELECTOR, "results-validator": RESULTS_VALIDATOR}
