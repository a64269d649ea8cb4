"""Averages a model over blocks of its cells, such as units of mining or the cells of a flow model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.answers.conductivity import as_conductivities, conductivities_of_categories
from mpsengine.answers.models import ByCategory, Category, Model
from mpsengine.core.arrays import frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.ensembles.ensemble import Ensemble, with_fields
from mpsengine.data.ensembles.rows import Rows
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.migration import Migration, merge_by_cell
from mpsengine.data.space.geometry import Geometry, coordinates_at, restated_geometry, size_text
from mpsengine.images.flow import block_conductivities
from mpsengine.runtime.threads import Progress

Averaged = TypeVar("Averaged", Grid, Ensemble)
WITHIN = (1, 3, 5)  # The axes of `in_blocks` that lie within a block.
CELLS_A_SOLUTION = 50_000  # Of the blocks whose flow is solved at once.


@with_progress_bar("Averaging")
def average_blocks(
    model: Averaged,
    block: Sequence[int],
    *,
    share_of: Category | None = None,
    flow_along: str | None = None,
    values: ByCategory | None = None,
    log: bool = False,
    progress: Progress | None = None,
) -> Averaged:
    """Average a model over blocks: the mean of a grade, the commonest rock, or the conductivity.

    Blocks vary less than their cells, so less of the rock is far above or below the mean.
    A block is left uninformed if over half of its cells are, which keeps the volume under a topography.

    Parameters
    ----------
    model
        A grid, or an ensemble.
    block
        The number of cells in a block, along x, y and z. Each must divide the grid's.
    share_of
        The code or the label of a rock, to give its share of each block in place of the commonest rock.
    flow_along
        "x", "y" or "z", to give each block's conductivity along that axis, by steady flow through it.
    values, log
        For that, as for `conductivity`.
    progress
        As for a simulator's `run`.

    Returns
    -------
    Grid or Ensemble
        The same ground, with a node for each block. Of equally common rocks, the lowest code is taken.

    Examples
    --------
    >>> layers = mps.Grid([[1.0, 1.0], [3.0, 3.0]], categorical=False)
    >>> mps.average_blocks(layers, (2, 2)).values
    array([[[2.]]])
    >>> mps.average_blocks(layers, (2, 2), flow_along="y").values
    array([[[1.5]]])
    """
    given = model if isinstance(model, Ensemble) else as_grid(model)
    fine = Model.of(given)
    sides = checked_block(block)
    _check_divides(sides, fine.geometry)
    template = given.image if isinstance(given, Ensemble) else given
    average, name, labels = _way_to_average(fine, sides, template.name, share_of, flow_along, values, log)
    geometry = _geometry_of_blocks(fine.geometry, sides)
    rows = []
    for cells in fine.rows:
        is_informed = in_blocks(~np.isnan(cells), sides).mean(axis=WITHIN) >= 0.5
        rows.append(frozen(np.where(is_informed, average(cells), np.nan)))
        if progress:
            progress(len(rows), len(fine.rows))

    first = Grid(rows[0], geometry, name, labels is not None, labels)
    stated = {"share_of": share_of, "flow_along": flow_along, "values": values, "log": log or None}
    stated = {keyword: value for keyword, value in stated.items() if value is not None}
    call = Origin("mps.average_blocks({}, {}, {})", (given, tuple(sides.tolist())), stated)
    if not isinstance(given, Ensemble):
        return record_origin(first, call)
    nowhere = Rows([np.broadcast_to(np.int32(-1), geometry.shape)] * len(rows), geometry.shape)
    ensemble = with_fields(
        given,
        values=Rows(rows, geometry.shape),
        source=nowhere,
        step=nowhere,
        geometry=geometry,
        image=first if labels is None else given.image,
        migration=_samples_in_blocks(given.migration, sides, first),
        auxiliary=(),
    )
    return record_origin(ensemble, call)


def checked_block(block: Sequence[int]) -> np.ndarray:
    """Give a block's sides in cells, along x, y and z."""
    sides = np.ravel(block)
    if (
        sides.dtype.kind not in "iuf"
        or len(sides) not in (2, 3)
        or not (sides >= 1).all()
        or (sides % 1).any()
    ):
        raise InputError(named("block") + f" is {block!r}. Give whole numbers of cells, as (4, 4, 2).")
    return np.append(sides, 1)[:3].astype(np.int64)


def in_blocks(cells: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Part each axis of [z, y, x] cells in two: the block, and the cell in it. Ends are filled with 0."""
    lacking = -np.array(cells.shape) % sides[::-1]
    if lacking.any():
        cells = np.pad(cells, [(0, count) for count in lacking])
    return cells.reshape(np.column_stack([cells.shape // sides[::-1], sides[::-1]]).ravel())


def _geometry_of_blocks(cells: Geometry, sides: np.ndarray) -> Geometry:
    origin = coordinates_at(cells, (sides - 1) / 2)
    return restated_geometry(cells.resized(cells.size // sides), origin, sides * cells.spacing)


def _check_divides(sides: np.ndarray, geometry: Geometry) -> None:
    for axis, side, count in zip("xyz", sides.tolist(), geometry.size, strict=True):
        if count % side:
            divisors = [str(number) for number in range(1, min(count, 4 * side) + 1) if not count % number]
            crop = f", or crop the grid to {count - count % side} cells" if count > side else ""
            raise InputError(
                f"Blocks of {size_text(sides)} cells do not divide a grid of {size_text(geometry.size)}. "
                f"Along {axis}, choose from {', '.join(divisors)}{crop}."
            )


def _way_to_average(
    model: Model,
    sides: np.ndarray,
    name: str,
    share_of: Category | None,
    flow_along: str | None,
    values: ByCategory | None,
    log: bool,
) -> tuple[Callable[[np.ndarray], np.ndarray], str, dict[float, str] | None]:
    """Give a function from cells to blocks, the name of what it gives, and its labels if that is a rock."""
    if flow_along is not None:
        if flow_along not in ("x", "y", "z") or share_of is not None:
            raise InputError(named("flow_along") + f" is {flow_along!r}. Give x, y or z, and no share_of.")
        of_categories = conductivities_of_categories(model, values)

        def conductivities(cells: np.ndarray) -> np.ndarray:
            field = as_conductivities(cells, model.codes, of_categories, log)
            return _flow_through(field, sides, model.geometry, "zyx".index(flow_along))

        return conductivities, f"K{flow_along}", None
    if values is not None or log:
        raise InputError("values and log are for a conductivity. Give flow_along too.")
    if share_of is not None:
        if not model.is_categorical:
            raise InputError(named("share_of") + " is for rocks, and these values are continuous.")
        code = model.code_of(share_of)
        return partial(_shares, code, sides), f"Share of {model.name_of(code)}", None
    if model.is_categorical:
        return partial(_commonest, model.codes, sides), name, dict(model.labels)
    return partial(_means, sides), name, None


def _means(sides: np.ndarray, cells: np.ndarray) -> np.ndarray:
    counts = in_blocks(~np.isnan(cells), sides).sum(axis=WITHIN)
    return np.asarray(np.nansum(in_blocks(cells, sides), axis=WITHIN) / np.maximum(counts, 1))


def _shares(code: float, sides: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return _means(sides, np.where(np.isnan(cells), np.nan, cells == code))


def _commonest(codes: np.ndarray, sides: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return np.asarray(codes[commonest_in_blocks(cells, codes, sides)])


def commonest_in_blocks(cells: np.ndarray, codes: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Give the position among the codes of each block's commonest category."""
    return np.asarray(np.argmax([in_blocks(cells == code, sides).sum(axis=WITHIN) for code in codes], axis=0))


def _flow_through(field: np.ndarray, sides: np.ndarray, geometry: Geometry, axis: int) -> np.ndarray:
    """An uninformed cell takes the conductivity of the nearest, so that it does not seal its block."""
    cell = geometry.spacing[::-1]
    if (is_unknown := np.isnan(field)).any():
        field = field[tuple(distance_transform_edt(is_unknown, cell, False, True))]
    split = in_blocks(field, sides)
    blocks = split.transpose(0, 2, 4, *WITHIN).reshape(-1, *sides[::-1])
    count = max(CELLS_A_SOLUTION // int(sides.prod()), 1)
    parts = [
        block_conductivities(blocks[start : start + count], cell, axis)
        for start in range(0, len(blocks), count)
    ]
    return np.concatenate(parts).reshape(split.shape[::2])


def _samples_in_blocks(migration: Migration, sides: np.ndarray, blocks: Grid) -> Migration:
    """Move the samples to their blocks, so that an answer still knows where they are."""
    x, y, z = (migration.geometry.cells_of(migration.nodes) // sides).T
    in_block = np.ravel_multi_index((z, y, x), blocks.geometry.shape)
    nodes, values = merge_by_cell(in_block, migration.values, np.zeros(len(x)), blocks.categorical)
    return replace(
        migration,
        migrated=len(nodes),
        repeated=migration.repeated + migration.migrated - len(nodes),
        geometry=blocks.geometry,
        nodes=frozen(nodes),
        values=frozen(values),
    )
