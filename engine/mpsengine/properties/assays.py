"""The samples of one property, by the rock that each was taken in."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import named
from mpsengine.core.wording import counted
from mpsengine.data.migration import Migration, checked_migration, nodes_of, position_in_cells
from mpsengine.data.samples import Samples, with_values
from mpsengine.data.tables.cells import fold_label
from mpsengine.fitting.holes import Holes
from mpsengine.measures.declustering import cell_shares
from mpsengine.properties.ground import Ground

NO_ROCK = -1
FURTHEST_LOG = 1.5  # In cells. A logged rock that is further from a sample says nothing of it.
CELL_SPACINGS, CELL_LAYERS = 1.5, 3  # The declustering cell: in the holes' even spacing, and in layers.
CELL_OFFSETS = 5


class RockAssays(NamedTuple):
    """Those in one rock, as one mean for each node of the lattice."""

    holes: Holes
    values: np.ndarray
    weights: np.ndarray


class Assays(NamedTuple):
    """A property's samples, after any top cut."""

    name: str
    migration: Migration  # to the model's own nodes, which keep these values
    by_rock: list[RockAssays]

    @classmethod
    def of(
        cls, samples: Samples, rocks: Samples | ArrayLike | None, top_cut: float | None, ground: Ground
    ) -> "Assays":
        if samples.labels:
            raise InputError(f"{samples.name} holds the names of rocks. Give the samples of a measurement.")
        if top_cut is not None:
            samples = with_values(samples, np.minimum(samples.values, top_cut))
        geometry = ground.model.geometry
        try:
            migration = checked_migration(samples, geometry, categorical=False)
        except InputError as error:
            raise InputError(f"{samples.name} cannot be placed. {error}") from None
        if migration.outside:
            warn(
                f"{counted(migration.outside, 'sample')} of {samples.name} lie off the grid, and are not "
                "used."
            )
        nodes, _ = nodes_of(samples, geometry)
        table = pd.DataFrame(
            {
                "node": ground.on_lattice(nodes),
                "rock": _rocks_of(samples, nodes, rocks, ground),
                "hole": nodes % np.prod(geometry.size[:2]) if samples.holes is None else samples.holes,
                "value": samples.values,
            }
        )
        table = table[(nodes >= 0) & (table["node"] >= 0) & (table["rock"] != NO_ROCK)].dropna()
        if table.empty:
            raise InputError(
                f"No sample of {samples.name} lies in the model's rock. Check its column, and the mask."
            )
        table["hole"] = pd.factorize(table["hole"])[0]
        cells = table.groupby(["rock", "node"], as_index=False).agg({"hole": "first", "value": "mean"})
        cells["weight"] = _declustering_weights(cells, ground)
        by_rock = []
        for rock in range(len(ground.model.codes)):
            own = cells[cells["rock"] == rock]
            holes = Holes(ground.lattice, own["node"].to_numpy(), pd.factorize(own["hole"])[0])
            by_rock.append(RockAssays(holes, own["value"].to_numpy(), own["weight"].to_numpy()))
        return cls(samples.name, migration, by_rock)


def _declustering_weights(cells: pd.DataFrame, ground: Ground) -> np.ndarray:
    """Weigh the samples of all rocks together, so that a thin intercept counts for its length alone."""
    points = ground.lattice.cells_of(cells["node"].to_numpy()).astype(float)
    spans = np.ptp(points[:, :2], axis=0)
    spans = spans[spans > 0]
    even_spacing = (spans.prod() / cells["hole"].nunique()) ** (1 / max(len(spans), 1))
    side = max(CELL_SPACINGS * even_spacing, 1)
    return cell_shares(points, (side, side, CELL_LAYERS), CELL_OFFSETS)


def _rocks_of(
    samples: Samples, nodes: np.ndarray, stated: Samples | ArrayLike | None, ground: Ground
) -> np.ndarray:
    """Give each sample's rock: as it was logged, or else as the model has it there."""
    modelled = np.where(nodes >= 0, ground.likeliest_rocks(nodes), NO_ROCK)
    if stated is None:
        logged = _carried_rocks(samples, modelled, ground)
    else:
        logged = _stated_rocks(samples, stated, ground)
        is_used = (nodes >= 0) & ~np.isnan(samples.values)
        unknown = int(np.count_nonzero(is_used & (logged == NO_ROCK)))
        if unknown == np.count_nonzero(is_used):
            names = ", ".join(map(ground.model.name_of, ground.model.codes))
            raise InputError(
                named("rocks")
                + f" gives none of the model's rocks ({names}) at any sample of {samples.name}. "
                "Give the logs that the model was made from, or leave it out."
            )
        if unknown:
            warn(f"{counted(unknown, 'sample')} of {samples.name} have no logged rock, and took the model's.")
    return np.where(logged == NO_ROCK, modelled, logged)


def _carried_rocks(samples: Samples, modelled: np.ndarray, ground: Ground) -> np.ndarray:
    """Take the rocks that composites carry. A model may have merged them, or use a code in another sense."""
    if samples.rocks is None:
        return np.full(len(samples), NO_ROCK)
    logged = _rocks_named(samples.rocks, ground)
    for rock in range(len(ground.model.codes)):
        in_model = modelled[(logged == rock) & (modelled != NO_ROCK)]
        if in_model.size and np.bincount(in_model).argmax() != rock:
            logged[logged == rock] = NO_ROCK
    return logged


def _stated_rocks(samples: Samples, stated: Samples | ArrayLike, ground: Ground) -> np.ndarray:
    if not isinstance(stated, Samples):
        names = np.asarray(stated)
        if names.shape != samples.values.shape:
            raise InputError(
                named("rocks") + f" has shape {names.shape}, for {len(samples):,} samples of {samples.name}. "
                "Give a code or a name for each, or the logs as Samples."
            )
        return _rocks_named(names, ground)
    logs = stated.take(~np.isnan(stated.values))
    names = logs.values
    if logs.labels and ground.model.labels:
        names = pd.Series(logs.values).map(logs.labels).to_numpy(str)
    geometry = ground.model.geometry
    tree = KDTree(position_in_cells(logs, geometry))
    _, nearest = tree.query(position_in_cells(samples, geometry), distance_upper_bound=FURTHEST_LOG)
    return np.asarray(np.append(_rocks_named(names, ground), NO_ROCK)[nearest])


def _rocks_named(names: np.ndarray, ground: Ground) -> np.ndarray:
    """Find rocks by their labels in any case, or by their codes."""
    model = ground.model
    rock_of = {f"{code:.10g}": rock for rock, code in enumerate(model.codes)}
    is_text = names.dtype.kind not in "biuf"
    if is_text:
        rock_of |= {fold_label(model.name_of(code)): rock for rock, code in enumerate(model.codes)}
    distinct, positions = np.unique(names.astype(str if is_text else float), return_inverse=True)
    keys = [fold_label(name) if is_text else f"{name:.10g}" for name in distinct.tolist()]
    return np.array([rock_of.get(key, NO_ROCK) for key in keys], np.int64)[positions]
