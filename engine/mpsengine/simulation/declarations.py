"""Parameters that several simulators declare alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import param

from mpsengine.conditioning.fields import Fields
from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.parameters import refusal
from mpsengine.data.cells import to_number

SUM_SLACK = 0.002  # Shares are often given to three decimals.


class Shares(param.Parameter):
    """One share for each category, in order or by name; or a table of them with a row for each level."""

    def cleaned(self, value: Any) -> Any:
        named = isinstance(value, Mapping | pd.Series)
        shares = float_array(list(dict(value).values()) if named else value, str(self.name))
        if shares.ndim > 2 or not shares.size or not (shares >= 0).all():
            raise refusal(self, "must be shares from 0 to 1: one for each category, or rows of those.")
        rows = np.atleast_2d(shares)
        if (wrong := np.abs(rows.sum(axis=1) - 1) > SUM_SLACK).any():
            where = f" in row {wrong.argmax() + 1}" * (len(rows) > 1)
            raise refusal(
                self, f"sum to {rows[wrong][0].sum():.6g}{where}, not to 1. Give a share for every category."
            )
        if named:
            return dict(zip(map(_code_or_label, dict(value)), shares.tolist(), strict=True))
        return tuple(rows[0].tolist()) if len(rows) == 1 else tuple(frozen(rows.astype(np.float32)))


def _code_or_label(key: Any) -> Any:
    code = to_number(str(key))
    return str(key) if code is None else code


def multigrids(default: int) -> Any:
    return param.Integer(
        default=default,
        bounds=(1, 10),
        softbounds=(1, 6),
        label="Multigrids",
        doc="The most grids, each twice as coarse as the next; coarse ones give the large shapes.",
    )


def proportions() -> Any:
    doc = "A target share for each category, in the order of their codes; they must sum to 1."
    return Shares(default=None, label="Proportions", doc=doc)


def proportions_from(default: str) -> Any:
    return param.Selector(
        default=default,
        objects=["auto", "image", "samples"],
        label="Proportions from",
        doc="Where the target comes from if none is given; samples are declustered, and auto takes them if "
        "there are 30, with every category.",
    )


def trend() -> Any:
    return param.Selector(
        default="none",
        objects=["none", "vertical"],
        label="Trend",
        doc="Take one set of proportions for the whole grid, or one for each level.",
    )


def servosystem(default: float) -> Any:
    return param.Number(
        default=default,
        bounds=(0, 0.999),
        softbounds=(0, 0.95),
        step=0.05,
        label="Servosystem",
        doc="How hard each draw is pushed toward the target proportions; more costs the patterns.",
    )


def optional_servosystem() -> Any:
    return param.Number(
        default=None,
        bounds=(0, 0.999),
        softbounds=(0, 0.95),
        step=0.05,
        label="Servosystem",
        doc="How hard the realization is pushed toward the target proportions, from 0 to 0.999; by default "
        "it is 0.5 if a target is stated, and otherwise 0.",
    )


def soft() -> Any:
    return Fields(
        default=None,
        label="Soft probabilities",
        doc="A grid for each category, in the order of their codes; of two, the higher's will do.",
    )


def soft_weight() -> Any:
    return param.Number(
        default=1.0,
        bounds=(0, 10),
        softbounds=(0, 3),
        step=0.1,
        label="Weight of soft probabilities",
        doc="The power to which their odds are raised; 0 ignores them.",
    )
