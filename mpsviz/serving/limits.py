"""The host's settings. They are environment variables, so that they reach `panel serve` too."""

import math
import os
from typing import NamedTuple

from mpsengine import InputError


class Limit(NamedTuple):
    """A number that the host may set, with a flag of `mpsviz serve` or with a variable."""

    flag: str
    default: float
    meaning: str

    @property
    def variable(self) -> str:
        return "MPSVIZ_" + self.flag.upper().replace("-", "_")

    @property
    def value(self) -> float:
        text = os.environ.get(self.variable, "").strip()
        try:
            number = float(text or self.default)
        except ValueError:
            number = math.nan
        if not 0 < number < 1e9:
            raise InputError(f"{self.variable}, or --{self.flag}, is {text!r}. Give a number above 0.")
        return number

    @property
    def remedy(self) -> str:
        return f"The host can raise that with --{self.flag}."


MEMORY = Limit("visitor-gb", 4, "The most memory for one visitor's data, results and runs together, in GB.")
MINUTES = Limit(
    "visitor-minutes", 30, "The longest that one visitor's runs may compute, together, at a stretch."
)
CACHE = Limit("cache-mb", 256, "The room for results that visitors share, in MB.")
KEPT_MINUTES = Limit("keep-minutes", 30, "How long the project of a visitor who has left stays in memory.")
KEPT_MEMORY = Limit("keep-gb", 2, "The room for all such projects, in GB. The oldest go first.")
LIMITS = MEMORY, MINUTES, CACHE, KEPT_MINUTES, KEPT_MEMORY


def stated_limits(is_saved: bool) -> str:
    """Tell a visitor their caps, and how their project is kept."""
    if is_saved:
        keeping = "is saved as you work"
    else:
        keeping = f"is kept for {KEPT_MINUTES.value:g} minutes after you leave"
    return f"You may use {MEMORY.value:g} GB and {MINUTES.value:g} minutes. Your project {keeping}."
