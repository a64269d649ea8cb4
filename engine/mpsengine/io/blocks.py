"""Block models: tables with a row for each block, placed by its centroid, by its indices, or by both."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.cells import Table
from mpsengine.data.column_names import (
    index_columns,
    names_coordinates,
    names_degrees,
    names_depth,
    plain,
    size_columns,
    words_of,
)
from mpsengine.data.geometry import Geometry, offsets_in, size_text
from mpsengine.data.tables import axis_columns, find_column, placed_rows, value_columns, variable_columns
from mpsengine.io.lattice import Lattice, aligned_lattice, fitted_lattice, turned_lattice
from mpsengine.io.layers import FileVariable, Layers, Options
from mpsengine.io.limits import check_claim
from mpsengine.io.sparseness import LEAST_FILLED, blocks_touch, has_two_sizes

HOLDS_POINTS = "The file holds points, not a grid." + advice("Read it {}.", "role", "samples", "as samples")
SUB_BLOCKS = (
    "so it looks like a model with sub-blocks. Regularise it to one block size, or export it with each "
    "block's size, as XINC, YINC and ZINC."
    + advice("If they are points, read it {}.", "role", "samples", "as samples")
)
NAME_THEM = " Name them x and y, or i and j."


def names_blocks(names: Sequence[str]) -> bool:
    """Whether the columns could place the rows on a grid."""
    return names_coordinates(names) or bool(index_columns(names))


def is_block_model(names: Sequence[str]) -> bool:
    """Whether they are plainly a block model's, and not those of samples."""
    centred = sum(bool({"centre", "center", "centroid"} & set(words_of(name))) for name in names)
    return bool(index_columns(names)) or (names_blocks(names) and max(len(size_columns(names)), centred) > 1)


def gridded(table: Table, options: Options, *, k_down: bool = False) -> Layers:
    """The rows may come in any order. `k_down` says that the format counts its layers from the top."""
    names, indices, sizes = table.names, index_columns(table.names), size_columns(table.names)
    axes = axis_columns(names, remedy=NAME_THEM) if names_coordinates(names) else []
    used = {*indices, *sizes.values(), *(at for at, name in enumerate(names) if plain(name) == "ijk")}
    if not value_columns(table, {*used, *axes}):  # The last of them is what was measured, as in an XYZ map.
        used, axes = (used, axes[:2]) if len(axes) == 3 else (set(indices), axes)
    numbers = np.column_stack([table.numbers(at) for at in [*axes, *indices]])
    rows = np.flatnonzero(placed_rows(table, numbers, "rows"))
    if not (np.abs(numbers[rows]) < 1e20).all():
        raise InputError("Some rows have a huge code in place of a coordinate. Remove them.")
    points, cells = numbers[rows, : len(axes)], numbers[rows, len(axes) :]
    extents = {axis: table.numbers(at)[rows] for axis, at in sizes.items() if at in used and axis < len(axes)}
    volumes = None
    if any(np.ptp(each) > 1e-3 * each.max() for each in extents.values()):
        (geometry, nodes), volumes = _parents(points, extents), np.prod(list(extents.values()), axis=0)
    elif indices and not (cells % 1).any():
        geometry, nodes = _by_indices(cells, points, _block_size(extents), k_down)
    elif axes:
        geometry, nodes = _by_centroids(points, _block_size(extents), is_block_model(names))
    else:
        raise InputError("Its i, j and k are not all whole numbers. Mend them, or add x, y and z.")
    if options.size is not None and Geometry(options.size).size != geometry.size:
        raise InputError(f"Its coordinates make a grid of {geometry.size}. Leave out the size.")
    columns = variable_columns(table, {*used, *axes})
    own = [names[at] for at in columns]
    wanted = (
        columns if options.variable is None else [columns[find_column(own, options.variable, "variable")]]
    )
    check_claim(geometry.size, len(wanted))
    _warn_of_layout([names[at] for at in axes], geometry, len(nodes if volumes is None else np.unique(nodes)))
    variables = dict.fromkeys(columns, FileVariable("", np.empty(0)))
    for column in wanted:
        values, (found, labels) = np.full(geometry.nodes, np.nan), table.variable(column, options.categorical)
        where, found = (
            (nodes, found[rows]) if volumes is None else _largest_share(nodes, found[rows], volumes)
        )
        values[where] = found
        variables[column] = FileVariable("", values, labels)
    return Layers([each._replace(name=names[at]) for at, each in variables.items()], geometry)


def _warn_of_layout(axes: Sequence[str], geometry: Geometry, informed: int) -> None:
    if informed < geometry.nodes:
        warn(f"{geometry.nodes - informed:,} of {geometry.nodes:,} nodes have no row, and so no value.")
    if axes and names_degrees(axes[0]):
        warn(f"{axes[0]!r} and {axes[1]!r} are degrees, so the cells are not square on the ground.")
    if len(axes) == 3 and names_depth(axes[2]):
        warn(f"Took {axes[2]!r} as z, which points up. If it counts downward, mirror the grid's z axis.")


def _block_size(extents: dict[int, np.ndarray]) -> list[float | None]:
    stated = {axis: float(np.median(each)) for axis, each in extents.items()}
    return [stated[axis] if 0 < stated.get(axis, 0) < 1e20 else None for axis in range(3)]


def _by_centroids(points: np.ndarray, block: list[float | None], is_model: bool) -> Lattice:
    found = aligned_lattice(points, block)
    if found is None or len(points) < LEAST_FILLED * found.geometry.nodes:
        found = turned_lattice(points, block) or found
    if found is None or sum(count > 1 for count in found.geometry.size) < 2 - is_model:
        raise InputError(f"Its centroids lie on no regular grid, {SUB_BLOCKS}" if is_model else HOLDS_POINTS)
    if len(np.unique(found.nodes)) < len(points):
        raise InputError("Two rows give one block. Remove one of them." if is_model else HOLDS_POINTS)
    if all(block[: points.shape[1]]) or len(points) == found.geometry.nodes:
        return found
    is_sparse = len(points) < LEAST_FILLED * found.geometry.nodes
    if has_two_sizes(found) or (is_model and is_sparse and not blocks_touch(found)):
        raise InputError(f"Its rows are unevenly spaced, {SUB_BLOCKS}")
    if is_sparse and not blocks_touch(found):
        raise InputError(HOLDS_POINTS + " If it is a model with sub-blocks, regularise it first.")
    return found


def _by_indices(indices: np.ndarray, points: np.ndarray, block: list[float | None], k_down: bool) -> Lattice:
    first = indices.min(axis=0)
    check_claim(size := [*(np.ptp(indices, axis=0) + 1).tolist(), 1][:3])
    cells = np.pad(indices - first, ((0, 0), (0, 3 - len(first)))).astype(np.int64)
    if len(np.unique(np.ravel_multi_index(tuple(cells.T), np.array(size, np.int64)))) < len(cells):
        found = _by_centroids(points, block, True) if points.size else None
        if found and (len(first) < points.shape[1] or len(points) == found.geometry.nodes):
            return found  # Either z tells the layers, or every parent is split alike.
        raise InputError(f"Several rows have one i, j and k, {SUB_BLOCKS}")
    if points.shape[1] < 3 and size[2] > 1:
        cells[:, 2] = size[2] - 1 - cells[:, 2] if k_down else cells[:, 2]
        if not k_down:
            warn("Took k to count upward, since there is no z. If it counts downward, mirror the z axis.")
    if points.size:
        exact = aligned_lattice(points, block)
        if (
            exact
            and sorted(exact.geometry.size) == sorted(size)
            and len(np.unique(exact.nodes)) == len(cells)
        ):
            return exact
        return fitted_lattice(cells, points, block)
    geometry = Geometry(size, first[:2] - min(first.min(), 1) + 0.5)
    return Lattice(geometry, np.ravel_multi_index(tuple(cells.T[::-1]), geometry.shape))


def _parents(points: np.ndarray, extents: dict[int, np.ndarray]) -> Lattice:
    """The grid of the largest blocks, and the one that each row lies in."""
    refusal = InputError(
        "Its sub-blocks do not fit into unturned parent blocks of one size. Regularise the model first."
    )
    sides = np.column_stack([extents.get(axis, np.zeros(len(points))) for axis in range(points.shape[1])])
    if not (0 < sides.min() <= sides.max() < 1e20):
        raise refusal
    parent = sides.max(axis=0)
    centre = points[sides.argmax(axis=0), range(len(parent))]
    cells = np.floor((points - centre) / parent + 0.5)
    check_claim(np.ptp(cells, axis=0) + 1)
    geometry = Geometry(np.ptp(cells, axis=0) + 1, centre + cells.min(axis=0) * parent, parent)
    cells -= cells.min(axis=0)
    offsets = offsets_in(geometry, np.pad(points, ((0, 0), (0, 3 - len(parent)))))[:, : len(parent)]
    if (np.abs(offsets - cells * parent) + sides / 2 > 0.51 * parent).any():
        raise refusal
    warn(
        f"Regularised its {np.count_nonzero((sides < 0.999 * parent).any(axis=1)):,} sub-blocks into parent "
        f"blocks of {size_text(parent)}. Each parent has the value that fills most of it, not a mean."
    )
    return Lattice(
        geometry, np.ravel_multi_index(tuple(cells.astype(np.int64).T[::-1]), geometry.shape[-len(parent) :])
    )


def _largest_share(
    nodes: np.ndarray, values: np.ndarray, volumes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    filled = (
        pd.DataFrame({"node": nodes, "value": values, "volume": volumes}).groupby(["node", "value"]).sum()
    )
    largest = filled.reset_index().sort_values("volume", kind="stable").drop_duplicates("node", keep="last")
    return largest["node"].to_numpy(), largest["value"].to_numpy()
