"""Makes grids of what a reader found: checked, cut, placed, and with the codes for no value blanked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, Unshared
from mpsengine.data.space.geometry import Geometry, check_first_row, restated_geometry
from mpsengine.data.space.reference_systems import is_geographic, parsed_crs
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.missing import Missing, blank_missing
from mpsengine.files.sources import Source


class Overrides(NamedTuple):
    """Those arguments of `read_grids` that replace what a file says. No format's reader needs them."""

    missing: Missing
    origin: Sequence[float] | None
    spacing: Sequence[float] | None
    azimuth: float | None
    crs: str | int | None


def grids_of(
    source: Source, contents: FileContents, variable: FileVariable, options: ReadOptions, overrides: Overrides
) -> list[Grid]:
    """Make a grid of each realization of one variable."""
    check_first_row(options.first_row)
    whole = _whole_geometry(contents, options, overrides)
    stack = _wanted_part(contents, variable, options, whole)
    geometry = options.window.geometry(whole)
    _warn_of_degrees(source, geometry)

    with np.errstate(invalid="ignore"):  # A damaged file may hold signalling NaNs.
        realizations = np.asarray(stack, float, order="C")
    realizations = blank_missing(realizations, overrides.missing, f"{source.name}, {variable.name!r}")
    # By default infinities are blanked. Otherwise the grid's own check must see them.
    needs_no_copy = (
        overrides.missing is None and realizations.flags.c_contiguous and realizations.flags.writeable
    )

    name = (
        f"{source.stem}: {variable.name}"
        if len(contents.variables) > 1 or contents.has_keywords
        else source.stem
    )
    categorical = variable.categorical if options.categorical is None else options.categorical
    labels = None if categorical is False else variable.labels
    grids = []
    for number, values in enumerate(realizations, 1):
        grid_name = f"{name} #{number}" if len(realizations) > 1 else name
        grids.append(
            Grid(Unshared(values) if needs_no_copy else values, geometry, grid_name, categorical, labels)
        )
    return grids


def _whole_geometry(contents: FileContents, options: ReadOptions, overrides: Overrides) -> Geometry:
    """The file's geometry as the user corrects it, before any part is cut out."""
    if contents.unread_turn and overrides.azimuth is None:
        raise InputError(
            f"{contents.unread_turn} Read as it stands, it would lie in the wrong place."
            + advice("State its turn with {},", "azimuth")
            + advice("and its first cell with {}.", "origin")
        )
    whole = contents.geometry if options.size is None else contents.geometry.resized(options.size)
    whole = restated_geometry(whole, overrides.origin, overrides.spacing, overrides.azimuth, overrides.crs)
    if overrides.crs is not None and whole.crs:
        parsed_crs(whole.crs)  # An unknown code is better refused now than when results are written.
    return whole


def _wanted_part(
    contents: FileContents, variable: FileVariable, options: ReadOptions, whole: Geometry
) -> np.ndarray:
    """Cut the window out of a variable, as [realization, z, y, x], and as a view if it can be."""
    window = options.window
    if contents.is_cut and options.size is None:
        return variable.values.reshape(-1, *window.geometry(whole).shape)
    realization_count, left_over = divmod(variable.values.size, whole.nodes)
    if left_over:
        raise InputError(
            f"Its {variable.values.size:,} values do not fill grids of {whole.size}. Correct the size."
        )
    variables_read = sum(other.values.size > 0 for other in contents.variables)
    window.check(whole.size, realization_count * variables_read)
    stack = variable.values.reshape(-1, *whole.shape)
    if not contents.is_cut and options.starts_north(contents.north_first):
        stack = stack[:, :, ::-1]
    columns, rows, layers = window.file_slices(whole.size)
    return stack[:, layers, rows, columns]


def _warn_of_degrees(source: Source, geometry: Geometry) -> None:
    if is_geographic(geometry.crs):
        latitude = geometry.origin[1] + geometry.spacing[1] * (geometry.size[1] - 1) / 2
        ratio = abs(np.cos(np.radians(latitude))) * geometry.spacing[0] / geometry.spacing[1]
        warn(
            f"{source.name} is in degrees of longitude, so its cells are not square on the ground: "
            f"they are {ratio:.2g} times as wide as long. Project it if lengths and directions matter."
        )
