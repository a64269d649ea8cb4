"""The host's settings. They are environment variables, so that they reach `panel serve` too."""

import math
import os
from typing import NamedTuple

from mpsengine import InputError


class Limit(NamedTuple):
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


MEMORY = Limit("visitor-gb", 4, "The most memory that one run of a visitor may need, in GB.")
MINUTES = Limit("visitor-minutes", 30, "The longest that one run of a visitor may compute.")
CACHE = Limit("cache-mb", 256, "The room for results that visitors share, in MB.")
LIMITS = MEMORY, MINUTES, CACHE


def stated_limits() -> str:
    return f"On this server, a run may use {MEMORY.value:g} GB and {MINUTES.value:g} minutes."
