"""Lays the grid, the image and the hard data out for the kernels of direct sampling."""

import math

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.memory import check_memory
from mpsengine.search.events import Events, Triple, gather_events, index_samples
from mpsengine.search.spirals import spiral
from mpsengine.simulation.direct import bunches
from mpsengine.simulation.direct.canvas import STRIDE, DirectCanvas, GridFrame, PathPass
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.direct.search_choice import RANKED
from mpsengine.simulation.transforms import largest_stretch, make_transforms, turns
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels, levels_of

WIDE_RADIUS, MIDDLE_RADIUS, NARROW_RADIUS = 128, 32, 24  # See `_automatic_radii`.
BYTES_A_WINDOW_NODE = 150
CACHED_NODES = 200_000  # A larger grid does not fit the processor's cache, so its rows are fetched ahead.
NEAR_STEPS = 81  # The steps of the spiral whose rows those are.
SAME_AXES = (0, 1, 2)
NO_SAMPLES = Events(np.zeros(0, np.int64), np.zeros((0, 1, 3), np.int32), np.zeros((0, 1), np.int32))


class DirectLayout:
    """What all realizations and all walks share: the window, the bunch, the transforms and the samples.

    `grid_axes` gives the axis of the grid that each of the image's runs along. Only a section's differ.
    """

    def __init__(self, domain: Domain, settings: DirectSettings, grid_axes: Triple = SAME_AXES) -> None:
        self.domain = domain
        self.grid_axes = grid_axes
        geometry = domain.geometry
        images = [variable.image for variable in domain.variables]
        self.image_levels = image_levels(images)
        self.image_size = np.take(images[0].geometry.size, np.argsort(grid_axes))  # Along the grid's axes.
        layout_axes = [grid_axes[axis] for axis in self.image_levels.axes]
        self.transforms = make_transforms(
            settings, Geometry(self.image_size), geometry, layout_axes, dip=settings.dip, roll=settings.roll
        )

        # Along an axis that the image lacks, there is nothing to compare or to paste.
        extent = np.where(self.image_size > 1, geometry.size, 1)
        self.spread = extent > 1
        self.bunch = bunches.bunch_lags(settings.bunch, settings.bunch_shape, extent.tolist())
        self.is_unilateral = settings.path == "unilateral"
        self.tiles = bunches.tiling_nodes(self.bunch, geometry.size) if self.is_unilateral else None

        self.radii = self._fitting_radii(settings.radii, extent)
        # The ranked search measures lags in units of the radii.
        self.lag_scales = lag_scales(settings.radii, self.spread) if settings.search == RANKED else np.ones(3)
        self.frame = self._make_frame(settings)
        self.variable_shares = _variable_shares(settings.variable_weights, len(images))
        self._place_samples(settings)
        self._make_room_for_samples(settings.look_ahead)

    def spots(self, nodes: np.ndarray) -> np.ndarray:
        z, y, x = np.unravel_index(nodes, self.domain.geometry.shape)
        return self.frame.first_spot + x + y * self.frame.spot_strides[1] + z * self.frame.spot_strides[2]

    def blank_canvas(self) -> DirectCanvas:
        """Make one that holds only the samples."""
        nodes = self.domain.geometry.nodes
        return DirectCanvas(
            known=self.frame.sampled.copy(),
            levels=self.sample_levels.copy(),
            empty=self.empty.copy(),
            source=np.full(nodes, -1, np.int32),
            step=np.full(nodes, -1, np.int32),
            bunches_pasted=np.zeros(1, np.int64),
            scratch=np.zeros(max(self.longest_event + STRIDE, len(self.bunch)), np.int64),
            mapped_bunch=np.zeros((len(self.bunch), 5), np.int64),
        )

    def samples_ahead(self, path_pass: PathPass, stretch: np.ndarray) -> Events:
        """Find the samples nearest to each node of a stretch, if the path is one that looks ahead."""
        if self._sample_index is None or path_pass.resimulates:
            return NO_SAMPLES
        return gather_events(self._sample_index, stretch, self._look_ahead)

    def _fitting_radii(self, stated: Triple | None, extent: np.ndarray) -> Triple:
        """The radii asked for, cut to what the grid and the image can hold."""
        image_size = self.image_size.copy()
        if turns(self.transforms):
            image_size[:] = image_size.max()
        room = image_size * largest_stretch(self.transforms)
        if stated is None:
            radii = np.maximum(self._automatic_radii(room), np.abs(self.bunch).max(axis=0) + 2)
        else:
            radii = np.array(stated)
        x, y, z = (int(radius) for radius in np.min([radii, room, extent - 1], axis=0))
        window_nodes = math.prod(2 * radius + 1 for radius in (x, y, z))
        check_memory(BYTES_A_WINDOW_NODE * window_nodes, "The search window", "Reduce the radii.")
        return x, y, z

    def _automatic_radii(self, room: np.ndarray) -> np.ndarray:
        if self.spread.all() or self.is_unilateral:
            # A wide window is slow to walk in 3-D, and events on a unilateral path are compact.
            return np.minimum(room // 2, NARROW_RADIUS)
        if self.domain.variables[0].image.categorical:
            # Wide events fit only in the middle of the image, whose proportions would then prevail.
            return np.minimum(room // 2, np.clip(room // 8, MIDDLE_RADIUS, WIDE_RADIUS))
        return np.minimum(room // 2, WIDE_RADIUS)  # Continuous images lose contrast without wide events.

    def _make_frame(self, settings: DirectSettings) -> GridFrame:
        geometry = self.domain.geometry
        nx, ny, nz = geometry.size
        row = nx + self.radii[0]
        layer = row * (ny + self.radii[1])
        margin = self.radii[0] + self.radii[1] * row + self.radii[2] * layer
        lags = spiral(self.radii, settings.window)
        if (self.lag_scales != 1).any():
            lags = lags[np.argsort(((lags * self.lag_scales) ** 2).sum(axis=1), kind="stable")]
        near_steps = NEAR_STEPS if geometry.nodes > CACHED_NODES else 0
        levels = self.image_levels.levels
        return GridFrame(
            size=geometry.size,
            first_spot=margin,
            spot_strides=(1, row, layer),
            lags=np.ascontiguousarray(lags, np.float32),
            spot_steps=np.pad(lags @ [1, row, layer], (0, -len(lags) % STRIDE)),
            node_steps=lags @ [1, nx, nx * ny],
            near_rows=np.flatnonzero(lags[:near_steps, 0] == 0),
            sampled=np.zeros(nz * layer + 2 * margin, np.uint8),
            image=levels.reshape(len(levels), -1),
            data_weight=settings.data_weight,
            transformed=bool(self.transforms.ends.any() or len(self.transforms.fields)),
        )

    def _place_samples(self, settings: DirectSettings) -> None:
        """Find the samples' levels, the nodes that are left to simulate, and each variable's neighbours."""
        domain = self.domain
        self.sample_levels = np.zeros((len(domain.variables), domain.geometry.nodes), np.float32)
        is_sampled = np.zeros(self.sample_levels.shape, bool)
        neighbors = []
        for number, variable in enumerate(domain.variables):
            is_sampled[number, variable.migration.nodes] = True
            if variable.usable.any():
                nodes = variable.migration.nodes[variable.usable]
                values = variable.migration.values[variable.usable]
                # A relative distance lets the first variable leave the image's range.
                clipped = number > 0 or settings.distance != "relative"
                self.sample_levels[number, nodes] = levels_of(variable.image, values, clipped)
                self.frame.sampled[self.spots(nodes)] |= 1 << number
            is_exhaustive = number > 0 and is_sampled[number, domain.wanted].all()
            neighbors.append(settings.auxiliary_neighbors if is_exhaustive else settings.neighbors)
        self.neighbors = np.array(neighbors, np.int64)
        self.empty = domain.wanted & ~is_sampled.all(axis=0)

    def _make_room_for_samples(self, look_ahead: int) -> None:
        """Let each event hold the samples ahead of the path, and those that touch the bunch."""
        first = self.domain.variables[0]
        guides = first.migration.nodes[first.usable]
        self._look_ahead = look_ahead
        self._sample_index = None
        if len(guides) and self.is_unilateral and look_ahead:
            size = self.domain.geometry.size
            self._sample_index = index_samples(size, self.radii, guides, np.zeros(len(guides)))
        self.touching_steps = 0
        if len(guides) and len(self.bunch) > 1:
            squared_reach = (np.linalg.norm(self.bunch, axis=1).max() + 1) ** 2
            self.touching_steps = int(np.count_nonzero((self.frame.lags**2).sum(axis=1) <= squared_reach))
        self.longest_event = int(self.neighbors.sum()) + self.touching_steps + look_ahead + 1


def lag_scales(radii: Triple | None, spread: np.ndarray) -> np.ndarray:
    """What a step along x, y and z counts for, so that the ellipsoid of the radii becomes a ball."""
    if radii is None:
        return np.ones(3)
    units = np.maximum(radii, 1)
    return np.where(spread & (np.array(radii) > 0), units[spread].max(initial=1) / units, 1.0)


def _variable_shares(weights: tuple[float, ...] | None, count: int) -> np.ndarray:
    if weights is not None and len(weights) != count:
        raise InputError(f"variable_weights needs one number a variable, so {count} and not {len(weights)}.")
    shares = np.array(weights or [1.0] * count)
    return shares / shares.sum()
