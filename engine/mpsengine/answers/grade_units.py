"""The unit of a grade, which turns tonnes of rock into tonnes of metal."""

import re

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named

SHARE_OF_UNIT = {"%": 0.01, "ppm": 1e-6, "g/t": 1e-6, "ppb": 1e-9, "fraction": 1.0}
# What a variable's name may end in, as "Ni_pct" and "Au (g/t)" do.
ENDINGS = {"%": r"%|pct|perc(ent)?|_pc", "ppm": "ppm", "g/t": r"g/t|gpt|[_ (]g_?t", "ppb": "ppb"}


def grade_unit(stated: str | None, name: str) -> str | None:
    """Give the stated unit, or else the one that a variable's name tells."""
    if stated is None:
        endings = ENDINGS.items()
        return next(
            (unit for unit, ending in endings if re.search(rf"({ending})[)\] ]*$", name.lower())), None
        )
    if not isinstance(stated, str) or stated.strip().lower() not in SHARE_OF_UNIT:
        raise InputError(named("unit") + f" is {stated!r}. Choose from {', '.join(SHARE_OF_UNIT)}.")
    return stated.strip().lower()
