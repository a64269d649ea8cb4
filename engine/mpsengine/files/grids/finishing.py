"""Makes grids of what a reader found: checked, cut, placed, and with the codes for no value blanked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, Unshared
from mpsengine.data.space.geometry import Geometry, resized, restated_geometry
from mpsengine.data.space.reference_systems import is_geographic, parsed_crs
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.grids.missing import Missing, blank_missing, may_hold_codes
from mpsengine.files.sources import Source


class Stated(NamedTuple):
    """Those arguments of `read_grids` that no reader needs."""

    missing: Missing
    origin: Sequence[float] | None
    spacing: Sequence[float] | None
    azimuth: float | None
    crs: str | int | None


def grids_of(
    source: Source, layers: Layers, variable: FileVariable, options: Options, stated: Stated
) -> list[Grid]:
    """One for each realization of the variable."""
    if options.first_row not in (None, "north", "south"):
        raise InputError(f"first_row is {options.first_row!r}. Give 'north' or 'south'.")
    if layers.unread_turn and stated.azimuth is None:
        raise InputError(
            f"{layers.unread_turn} Read as it stands, it would lie in the wrong place."
            + advice("State its turn with {},", "azimuth")
            + advice("and its first cell with {}.", "origin")
        )
    whole = layers.geometry if options.size is None else resized(layers.geometry, options.size)
    whole = restated_geometry(whole, stated.origin, stated.spacing, stated.azimuth, stated.crs)
    if stated.crs is not None and whole.crs:
        parsed_crs(whole.crs)  # An unknown code is better refused now than when results are written.
    stack, geometry = _stack(layers, variable, options, whole), options.window.geometry(whole)
    _warn_of_degrees(source, geometry)
    with np.errstate(invalid="ignore"):  # A damaged file may hold signalling NaNs.
        values = np.asarray(stack, float, order="C")
    guess = not (layers.is_own or variable.labels)
    if stated.missing is not None or variable.span is None or may_hold_codes(*variable.span):
        values = blank_missing(values, stated.missing, f"{source.name}, {variable.name!r}", guess=guess)
    # By default infinities are blanked. Otherwise the grid's own check must see them.
    is_fresh = stated.missing is None and values.flags.c_contiguous and values.flags.writeable
    name = source.stem + (f": {variable.name}" if len(layers.variables) > 1 else "")
    kind = variable.categorical if options.categorical is None else options.categorical
    labels = None if kind is False else variable.labels
    return [
        Grid(
            Unshared(layer) if is_fresh else layer,
            geometry,
            name + f" #{number}" * (len(values) > 1),
            kind,
            labels,
        )
        for number, layer in enumerate(values, 1)
    ]


def _stack(layers: Layers, variable: FileVariable, options: Options, whole: Geometry) -> np.ndarray:
    """The wanted part as [realization, z, y, x], and as a view if it can be."""
    window, count = options.window, variable.values.size
    if layers.is_cut and options.size is None:
        return variable.values.reshape(-1, *window.geometry(whole).shape)
    if count % whole.nodes:
        raise InputError(f"Its {count:,} values do not fill grids of {whole.size}. Correct the size.")
    window.check(whole.size, count // whole.nodes * sum(bool(each.values.size) for each in layers.variables))
    stack = variable.values.reshape(-1, *whole.shape)
    if not layers.is_cut and options.starts_north(layers.north_first):
        stack = stack[:, :, ::-1]
    return stack[:, *window.stored(whole.size)[::-1]]


def _warn_of_degrees(source: Source, geometry: Geometry) -> None:
    if is_geographic(geometry.crs):
        latitude = geometry.origin[1] + geometry.spacing[1] * (geometry.size[1] - 1) / 2
        ratio = abs(np.cos(np.radians(latitude))) * geometry.spacing[0] / geometry.spacing[1]
        warn(
            f"{source.name} is in degrees of longitude, so its cells are not square on the ground: "
            f"they are {ratio:.2g} times as wide as long. Project it if lengths and directions matter."
        )
