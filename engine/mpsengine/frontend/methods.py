"""Methods and their declared parameters, from which widgets and flags are made."""

from mpsengine.core.docstrings import with_section
from mpsengine.core.method import (
    Method,
    Snapshot,
    Traits,
    checked_setting,
    declarations,
    declarations_subclass_first,
    is_field,
    runs_together,
    settings_of,
    traits_of,
)
from mpsengine.core.parameters import Codes, Proportions, Radii, Several, Weights, is_whole, refusal
from mpsengine.site.fields import Fields

__all__ = [
    "Codes",
    "Fields",
    "Method",
    "Proportions",
    "Radii",
    "Several",
    "Snapshot",
    "Traits",
    "Weights",
    "checked_setting",
    "declarations",
    "declarations_subclass_first",
    "is_field",
    "is_whole",
    "refusal",
    "runs_together",
    "settings_of",
    "traits_of",
    "with_section",
]
