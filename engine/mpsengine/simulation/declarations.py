"""Parameters that several simulators declare alike."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import param
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.parameters import Codes, checked_numbers, refusal
from mpsengine.data.tables.cells import code_or_label
from mpsengine.simulation.steering.targets import StatedShares
from mpsengine.site.fields import Fields, LocalEnds, LocalRange

SUM_SLACK = 0.002  # Shares are often given to three decimals.
MOST_EDGES = 200


class Shares(param.Parameter):
    """One share for each category, in order or by name; or a table of them with a row for each level."""

    def cleaned(self, value: ArrayLike | Mapping[float | str, float] | pd.Series) -> StatedShares:
        by_name = dict(value) if isinstance(value, Mapping | pd.Series) else None
        shares = float_array(value if by_name is None else list(by_name.values()), str(self.name))
        if shares.ndim > 2 or not shares.size or not (shares >= 0).all():
            raise refusal(self, "must be shares from 0 to 1: one for each category, or rows of those.")
        rows = np.atleast_2d(shares)
        sums = rows.sum(axis=1)
        wrong_rows = np.flatnonzero(np.abs(sums - 1) > SUM_SLACK)
        if len(wrong_rows):
            row = wrong_rows[0]
            where = f" in row {row + 1}" if len(rows) > 1 else ""
            raise refusal(self, f"sum to {sums[row]:.6g}{where}, not to 1. Give a share for every category.")
        if by_name:
            return dict(zip(map(code_or_label, by_name), shares.tolist(), strict=True))
        if len(rows) == 1:
            return tuple(rows[0].tolist())
        return tuple(frozen(rows.astype(np.float32)))


def multigrids(default: int) -> "param.Integer[int]":
    return param.Integer(
        default=default,
        bounds=(1, 10),
        softbounds=(1, 6),
        label="Multigrids",
        doc="How many nested grids to fill at most, each twice as coarse as the next; coarse ones give "
        "the large shapes.",
    )


def proportions() -> "param.Parameter[StatedShares | None]":
    doc = "A target share for each category, in the order of their codes; they must sum to 1."
    return Shares(default=None, label="Proportions", doc=doc)


class Edges(Codes):
    """The rising values that part a continuous variable into classes."""

    def cleaned(self, value: object) -> tuple[float, ...]:
        edges = checked_numbers(self, value)
        if (np.diff(edges) <= 0).any() or len(edges) > MOST_EDGES:
            raise refusal(self, f"must be up to {MOST_EDGES} rising values.")
        return edges


def class_edges() -> "param.Parameter[tuple[float, ...] | None]":
    return Edges(
        default=None,
        label="Class edges",
        doc="For a continuous image, the values between the classes that the proportions are shares of; by "
        "default the classes are equally common in the image.",
    )


def mirror() -> "param.Parameter[str]":
    return param.Selector(
        default="none",
        objects=["none", "x", "y", "xy", "z", "xyz"],
        label="Mirror",
        doc="The axes along which the image's patterns may also be reversed, which gives more of them.",
    )


def angle(label: str, doc: str) -> "param.Parameter[LocalEnds]":
    return LocalRange(
        default=(0.0, 0.0), bounds=(-720, 720), softbounds=(-180, 180), step=5.0, label=label, doc=doc
    )


def affinity(doc: str) -> "param.Parameter[LocalEnds]":
    return LocalRange(
        default=(1.0, 1.0), bounds=(0.01, 100), softbounds=(0.3, 3), step=0.1, label="Affinity", doc=doc
    )


def affinity_along(axis: str) -> "param.Parameter[LocalEnds | None]":
    doc = f"Replaces the affinity along the image's {axis} axis."
    return LocalRange(default=None, bounds=(0.01, 100), label=f"Affinity along {axis}", doc=doc)


def proportions_from(default: str) -> "param.Parameter[str]":
    return param.Selector(
        default=default,
        objects=["auto", "image", "samples"],
        label="Proportions from",
        doc="Where the target proportions come from if none are given; auto uses the declustered samples if "
        "there are at least 30 and they hold every category, and otherwise the training image.",
    )


def trend() -> "param.Parameter[str]":
    return param.Selector(
        default="none",
        objects=["none", "vertical"],
        label="Trend",
        doc="The target proportions are one set for the whole grid (none), or one for each level (vertical).",
    )


def servosystem(default: float) -> "param.Number[float]":
    return param.Number(
        default=default,
        bounds=(0, 0.999),
        softbounds=(0, 0.95),
        step=0.05,
        label="Servosystem",
        doc="This pulls each draw toward the target proportions, from 0 for not at all. A harder "
        "pull keeps fewer of the image's patterns.",
    )


def optional_servosystem() -> "param.Number[float | None]":
    return param.Number(
        default=None,
        bounds=(0, 0.999),
        softbounds=(0, 0.95),
        step=0.05,
        label="Servosystem",
        doc="How hard the realization is pushed toward the target proportions, from 0 to 0.999; by default "
        "it suits the inputs, and is 0.5 if a target is stated.",
    )


def soft() -> "param.Parameter[tuple[np.ndarray, ...] | None]":
    return Fields(
        default=None,
        label="Soft probabilities",
        doc="A grid of probabilities for each category, in the order of their codes; with two categories, "
        "that of the higher code is enough.",
    )


def soft_weight() -> "param.Number[float]":
    return param.Number(
        default=1.0,
        bounds=(0, 10),
        softbounds=(0, 3),
        step=0.1,
        label="Weight of soft probabilities",
        doc="This says how far to trust the soft probabilities: 0 ignores them, 1 takes them as "
        "they are, and more makes them count for more.",
    )


def form() -> "param.Parameter[str]":
    return param.Selector(
        default="recommended",
        objects=["recommended", "published"],
        label="Form",
        doc="Where the settings that are not stated come from: the inputs, or the papers.",
    )
