"""Realizations on one grid, and the maps that sum them up."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.wording import counted, duration
from mpsengine.data.ensembles.dataset import from_dataset, to_dataset
from mpsengine.data.ensembles.ensemble_data import EnsembleData
from mpsengine.data.ensembles.row_maps import (
    commonest_map,
    entropy_map,
    interquartile_map,
    mean_map,
    share_map,
)
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.data.views import node_table, realizations_card
from mpsengine.runtime.executors import Executor

if TYPE_CHECKING:
    import xarray as xr

ENTROPY_CLASSES = 10  # Of a continuous variable.
MOST_SHOWN = 4  # The realizations that a notebook shows.

# In a report, what each realization drew. A mean of these says little, and `recommend` words the fit.
DRAWS = ("scenario", "scenarios", "turn", "along", "across", "up", "own_histogram")


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(EnsembleData):
    """The realizations that a simulator returns. `ensemble[i]` is one of them, as a `Grid`.

    Categories are held in one byte a node. The arrays `values`, `source` and `step` are made when they are
    first read. For a large ensemble prefer `ensemble[i]` and the maps, which need little memory.

    Attributes
    ----------
    values
        The simulated values, of shape (n, nz, ny, nx). They are NaN outside the mask.
    source
        In the same shape, the flat index of the training image's node that each value came from, or -1.
        A continuous value of a fitted image may since have been interpolated, or mapped to a histogram.
    step
        In the same shape, how many steps of the path came before each node was filled, or -1.
    geometry
        Where the nodes are.
    image
        The training image.
    migration
        What became of the hard data when they were moved to nodes. With none, its counts are 0.
    unknown_samples, masked_samples
        Of the migrated samples, how many are in a category that the image lacks, and outside the mask.
    auxiliary
        An ensemble for each further variable.
    warnings, seconds
        The text of each `InputWarning` issued, and the time that the run took.
    report
        What else the simulator has to tell, by name: text, or a tuple with a number for each realization.
    simulator, settings
        The name of the class that made it, such as "Snesim", and that method's parameters. The name is
        empty for realizations from elsewhere, and for those stored by a release that did not record it.

    Examples
    --------
    >>> ensemble = mps.Snesim(realizations=3).run(mps.elementary_image("lines"), mps.Geometry((30, 20)))
    >>> len(ensemble), ensemble[0]
    (3, <Grid 'Realization 1': 30×20×1, 2 categories>)
    >>> ensemble.probability(1)
    <Grid 'Probability of 1': 30×20×1, continuous>
    """

    def __len__(self) -> int:
        return len(rows_of(self))

    def __getitem__(self, number: int) -> Grid:
        if not isinstance(number, int | np.integer):
            raise TypeError(f"Pick a realization by number, not by {number!r}. For several, slice a list.")
        if not -len(self) <= number < len(self):
            raise IndexError(f"There is no realization {number}. They run from 0 to {len(self) - 1}.")
        number %= len(self)
        image = self.image
        return Grid(
            rows_of(self)[number],
            self.geometry,
            realization_name(self, number),
            image.categorical,
            image.labels,
        )

    def __iter__(self) -> Iterator[Grid]:
        return (self[number] for number in range(len(self)))

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The name of the image that each realization drew from `Scenarios`; otherwise empty."""
        if "scenarios" not in self.report:
            return ()
        names = json.loads(str(self.report["scenarios"]))
        return tuple(names[int(number)] for number in self.report["scenario"])

    def __repr__(self) -> str:
        return f"<Ensemble: {len(self)} of {size_text(self.geometry.size)}, in {duration(self.seconds)}>"

    @cached_property
    def categories(self) -> np.ndarray:
        """The codes of the image and of the samples, ascending. Empty for a continuous variable."""
        sampled = self.migration.values if self.image.categorical else np.empty(0)
        return frozen(np.union1d(self.image.categories, sampled))

    @cached_property
    def copying(self) -> np.ndarray:
        """For each realization, the share of neighbouring nodes that lay the same way in the image."""
        sources = rows_of(self, "source")
        shares = []
        for number, row in enumerate(sources.held):
            share = getattr(row, "copying", None)  # A row that dropped its sources has kept their share.
            if share is None:
                share = copied_share(sources[number], self.image.geometry)
            shares.append(share)
        return frozen(np.array(shares))

    def etype(self, *, executor: Executor | None = None) -> Grid:
        """Map the realizations' mean. For categories, prefer `probability`.

        Parameters
        ----------
        executor
            A Dask client or a `concurrent.futures` executor, to share out the realizations.

        Returns
        -------
        Grid
            The mean at each node.
        """
        return self._masked_map(mean_map(rows_of(self), executor), "E-type")

    def probability(self, category: float | str, *, executor: Executor | None = None) -> Grid:
        """Map how often a category was simulated.

        Parameters
        ----------
        category
            Its code or its label.
        executor
            As for `etype`.

        Returns
        -------
        Grid
            At each node, the share of the realizations that have the category.
        """
        if not self.image.categorical:
            raise InputError("A continuous variable has no categories. Use etype or interquartile_range.")
        if isinstance(category, str):
            codes_by_label = {label: code for code, label in self.image.labels.items()}
            category = codes_by_label.get(category, category)
        if isinstance(category, str) or np.ndim(category) or category not in self.categories.tolist():
            codes = ", ".join(f"{code:.10g}" for code in self.categories)
            raise InputError(f"There is no category {category!r}. Choose from {codes}.")
        label = self.image.labels.get(category, f"{category:.10g}")
        return self._masked_map(share_map(rows_of(self), [category], executor), f"Probability of {label}")

    def most_likely(self, *, executor: Executor | None = None) -> Grid:
        """Map the rock that most realizations have. It is smoother than any, and has less of the rare rocks.

        Parameters
        ----------
        executor
            As for `etype`.

        Returns
        -------
        Grid
            The commonest category at each node; of equally common ones, the lowest code.
        """
        if not self.image.categorical:
            raise InputError("A continuous variable has no categories. Use etype.")
        rocks = commonest_map(rows_of(self), self.categories, executor)
        return Grid(rocks, self.geometry, "Most likely rock", True, self.image.labels)

    def interquartile_range(self, *, executor: Executor | None = None) -> Grid:
        """Map how far apart the realizations' values are.

        Parameters
        ----------
        executor
            As for `etype`.

        Returns
        -------
        Grid
            At each node, their upper quartile less their lower quartile.
        """
        return self._masked_map(interquartile_map(rows_of(self), executor), "Interquartile range")

    def entropy(self, *, executor: Executor | None = None) -> Grid:
        """Map how much the realizations disagree.

        Parameters
        ----------
        executor
            As for `etype`.

        Returns
        -------
        Grid
            The entropy in bits, over the categories or else over the image's deciles.
        """
        if self.image.categorical:
            edges = self.categories[1:]
        else:
            edges = np.nanquantile(self.image.values, np.arange(1, ENTROPY_CLASSES) / ENTROPY_CLASSES)
        return self._masked_map(entropy_map(rows_of(self), edges, executor), "Entropy")

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each node, x changing fastest: x, y, z and each realization."""
        columns = [(f"Realization {number}", values) for number, values in enumerate(rows_of(self), 1)]
        return node_table(self.geometry, columns)

    def to_xarray(self) -> "xr.Dataset":
        """Give a Dataset that holds all of the ensemble. Its `value` lies over realization, z, y and x."""
        return to_dataset(self)

    @staticmethod
    def from_xarray(
        data: "xr.Dataset | xr.DataArray", image: "GridLike | xr.DataArray | None" = None
    ) -> "Ensemble":
        """Make an ensemble from xarray.

        Parameters
        ----------
        data
            A Dataset from `to_xarray`, or any DataArray of realizations over x, y and perhaps z.
        image
            The training image, which a DataArray needs and a Dataset brings with it.

        Returns
        -------
        Ensemble
            The realizations, with whatever else the Dataset recorded of their run.
        """
        return from_dataset(Ensemble, data, image)

    def summary_maps(self) -> list[Grid]:
        """Give the E-type, the interquartile range, the entropy, and the probability of each category."""
        maps = [self.etype(), self.interquartile_range(), self.entropy()]
        return [*maps, *map(self.probability, self.categories)]

    def report_lines(self) -> list[str]:
        """Put the simulator's report in words. Numbers are means over the realizations."""
        lines = []
        if self.scenarios:
            counts = [f"{name} {count}" for name, count in Counter(self.scenarios).most_common()]
            lines.append(f"Images drawn: {', '.join(counts)}.")
        for name, finding in self.report.items():
            if name in DRAWS:
                continue
            text = finding if isinstance(finding, str) else _mean_text(finding)
            lines.append(f"{_title_of(name)}: {text.rstrip('.')}.")
        return lines

    def _repr_html_(self) -> str:
        first_few = rows_of(self).only(range(min(len(self), MOST_SHOWN))).whole()
        title = f"{counted(len(self), 'realization')} of {self.image.name or 'an image'}"
        notes = list(self.warnings)
        if self.migration.migrated:
            notes.insert(0, f"Samples: {self.migration}.")
        return realizations_card(title, first_few, self.geometry, self.categories, self.image.labels, notes)

    def _masked_map(self, values: np.ndarray, name: str) -> Grid:
        is_outside_mask = np.isnan(rows_of(self)[0])
        return Grid(np.where(is_outside_mask, np.nan, values), self.geometry, name, categorical=False)


def realization_name(ensemble: Ensemble, number: int) -> str:
    """That of a property says which, since its unit and its keyword in a file follow from that."""
    name = f"Realization {number + 1}"
    return f"{name}: {ensemble.image.name}" if ensemble.simulator == "Properties" else name


def with_fields(ensemble: Ensemble, **changes: Any) -> Ensemble:
    """Do as `dataclasses.replace` does, without making the whole arrays. Any array may be given as `Rows`."""
    return Ensemble(
        **{part.name: changes.get(part.name, vars(ensemble)[part.name]) for part in fields(ensemble)}
    )


def realization_grid(values: np.ndarray, number: int, geometry: Geometry, image: Grid) -> Grid:
    """Make a grid of one realization, with the image's kind and labels. Its `number` counts from 0."""
    return Grid(
        values.reshape(geometry.shape), geometry, f"Realization {number + 1}", image.categorical, image.labels
    )


def copied_share(source: np.ndarray, image: Geometry) -> float:
    """Give the share of neighbouring nodes whose sources are neighbours in the same way in the image."""
    nx, ny, _ = image.size
    copied = 0
    pairs = 0
    for axis, stride in enumerate((nx * ny, nx, 1)):
        along_axis = np.moveaxis(source, axis, 0)
        before, after = along_axis[:-1], along_axis[1:]
        both_have_sources = (before >= 0) & (after >= 0)
        pairs += int(np.count_nonzero(both_have_sources))
        copied += int(np.count_nonzero(both_have_sources & (after - before == stride)))
    return copied / pairs if pairs else float("nan")


def _title_of(name: str) -> str:
    """A name that has spaces is in words already, and may hold the user's own."""
    words = name if " " in name else name.replace("_", " ")
    return words[:1].upper() + words[1:]


def _mean_text(numbers: tuple[float, ...]) -> str:
    are_whole = all(float(number).is_integer() for number in numbers)
    text = format(np.mean(numbers), ",.0f" if are_whole else ".4g")
    return f"{text} on average" if len(set(numbers)) > 1 else text
