"""Makes direct sampling ready, and drives its kernel along each realization's path."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.closest import new_search
from mpsengine.search.distance import HEAVIEST_ON_PLANES
from mpsengine.search.events import Events, Triple, gather_events, index_samples
from mpsengine.search.search_image import SearchImage
from mpsengine.search.spirals import spiral
from mpsengine.search.transformed_events import new_event
from mpsengine.simulation.direct import bunches
from mpsengine.simulation.direct.kernel import STRIDE, Canvas, Frame, PathPass, copy_sources, grow
from mpsengine.simulation.plans import Realization, time_share
from mpsengine.simulation.transforms import largest_stretch, make_transforms, turns
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import MOST_PLANES, image_levels, levels_of

if TYPE_CHECKING:
    from mpsengine.simulation.direct.method import DirectSampling

WIDE_RADIUS, MIDDLE_RADIUS, NARROW_RADIUS = 128, 32, 24
CACHED_NODES, NEAR_STEPS = 200_000, 81
NO_SAMPLES = Events(np.zeros(0, np.int64), np.zeros((0, 1, 3), np.int32), np.zeros((0, 1), np.int32))


class DirectPlan:
    """It keeps numbers and not the method, since a user's subclass of that might not pickle."""

    grid_axes = (0, 1, 2)  # The axis of the grid that each of the image's runs along.

    def __init__(self, domain: Domain, method: "DirectSampling") -> None:
        self.domain, self.seed, self.passes = domain, method.seed, method.passes
        self.threshold, self.fraction, self.look_ahead = method.threshold, method.fraction, method.look_ahead
        geometry, variables = domain.geometry, domain.variables
        self.image_size = np.take(variables[0].image.geometry.size, np.argsort(self.grid_axes))
        self.prepared = prepared = image_levels([variable.image for variable in variables])
        layout_axes = [self.grid_axes[axis] for axis in prepared.axes]
        self.transforms = make_transforms(method, Geometry(self.image_size), geometry, layout_axes)
        # Along an axis that the image lacks, there is nothing to compare or to paste.
        spread = np.where(self.image_size > 1, geometry.size, 1).tolist()
        self.is_relative = method.distance == "relative"
        self.bunch = bunches.bunch_lags(method.bunch, method.bunch_shape, spread)
        self.tiles = bunches.tiling_nodes(self.bunch, geometry.size) if method.path == "unilateral" else None
        radii = self._radii(method, spread)
        self.frame = self._frame(method, radii, prepared.levels)
        self.shares = _shares(method.variable_weights, len(variables))
        self._place_samples(method)
        self._plan_conditioning(method, radii)
        self.search_image = self._lay_out(method, radii)

    def _lay_out(self, method: "DirectSampling", radii: Triple) -> SearchImage:
        categories = len(self.domain.variables[0].image.categories)
        return self.prepared.search_image(categories if self._suits_planes(method) else None)

    def _place_samples(self, method: "DirectSampling") -> None:
        domain = self.domain
        geometry, variables = domain.geometry, domain.variables
        self.levels = np.zeros((len(variables), geometry.nodes), np.float32)
        sampled = np.zeros(self.levels.shape, bool)
        for number, variable in enumerate(variables):
            nodes, usable = variable.migration.nodes, variable.usable
            sampled[number, nodes] = True
            if usable.any():
                values, clipped = variable.migration.values[usable], number > 0 or not self.is_relative
                self.levels[number, nodes[usable]] = levels_of(variable.image, values, clipped)
                self.frame.given[self.spots(nodes[usable])] |= 1 << number
        self.empty = domain.wanted & ~sampled.all(axis=0)
        exhaustive = [number > 0 and own[domain.wanted].all() for number, own in enumerate(sampled)]
        self.neighbors = np.where(exhaustive, method.auxiliary_neighbors, method.neighbors)

    def _plan_conditioning(self, method: "DirectSampling", radii: Triple) -> None:
        """Room in each event for the samples ahead of the path, and for those at the bunch's rim."""
        geometry, first = self.domain.geometry, self.domain.variables[0]
        guides = first.migration.nodes[first.usable]
        self.index = None
        if len(guides) and method.path == "unilateral" and method.look_ahead:
            self.index = index_samples(geometry.size, radii, guides, np.zeros(len(guides)))
        self.rim = 0
        if len(guides) and len(self.bunch) > 1:
            touching = (np.linalg.norm(self.bunch, axis=1).max() + 1) ** 2
            self.rim = int(np.count_nonzero((self.frame.lags**2).sum(axis=1) <= touching))
        self.longest_event = int(self.neighbors.sum()) + self.rim + method.look_ahead + 1

    def _blank_canvas(self) -> Canvas:
        nodes = self.domain.geometry.nodes
        return Canvas(
            known=self.frame.given.copy(),
            levels=self.levels.copy(),
            empty=self.empty.copy(),
            source=np.full(nodes, -1, np.int32),
            step=np.full(nodes, -1, np.int32),
            pasted=np.zeros(1, np.int64),
            found=np.zeros(max(self.longest_event + STRIDE, len(self.bunch)), np.int64),
            mapped_bunch=np.zeros((len(self.bunch), 5), np.int64),
        )

    def realize(self, number: int) -> Task[Realization]:
        (random, search_seed), canvas = self._chance(number), self._blank_canvas()
        event, search = new_event(self.longest_event, self.shares), new_search(search_seed)
        sketch = partial(self.sketch, canvas)
        work, done = max(1, int(np.count_nonzero(self.empty))) * (1 + self.passes), 0
        for path_pass, path in self._path_passes(canvas, random):
            event.extent[:] = np.abs(path_pass.bunch).max(axis=0)
            share = np.count_nonzero(self.empty if path_pass.again else canvas.empty)
            for part in stretches(len(path)):
                stretch, ahead = path[part], self._samples_ahead(path_pass, path[part])
                grow(
                    self.search_image,
                    self.transforms,
                    self.frame,
                    path_pass,
                    stretch,
                    ahead,
                    canvas,
                    event,
                    search,
                )
                walked = part.stop / len(path)
                if self.tiles is None and not path_pass.again:
                    walked = time_share(walked, len(path_pass.bunch))
                yield Headway((done + share * walked) / work, sketch)
            done += int(share)
        return Realization(self._values(canvas), canvas.source, canvas.step)

    def _samples_ahead(self, path_pass: PathPass, stretch: np.ndarray) -> Events:
        if self.index is None or path_pass.again:
            return NO_SAMPLES
        return gather_events(self.index, stretch, self.look_ahead)

    def random_path(self, number: int) -> np.ndarray:
        """The nodes in the order in which that realization visits them, if its path is random."""
        return self._chance(number)[0].permutation(np.flatnonzero(self.empty))

    def _chance(self, number: int) -> tuple[np.random.Generator, int]:
        random = np.random.default_rng([self.seed, number])
        return random, int(random.integers(2**63))

    def _path_passes(
        self, canvas: Canvas, random: np.random.Generator
    ) -> Iterator[tuple[PathPass, np.ndarray]]:
        threshold, fraction = self.threshold, self.fraction
        path_pass = PathPass(
            self.neighbors, threshold, fraction, self.bunch, self.rim, tiling=False, again=False
        )
        if self.tiles is None:
            yield path_pass, random.permutation(np.flatnonzero(canvas.empty))
        else:
            # Bunches centred on the first empty node of a row would mostly land on nodes already filled.
            yield path_pass._replace(tiling=True), self.tiles
            yield path_pass, np.flatnonzero(canvas.empty)
        fewer = np.maximum(self.neighbors // 2, 1)
        for _ in range(self.passes):
            again = PathPass(
                fewer, threshold / 2, fraction, np.zeros((1, 3), np.int64), 0, tiling=False, again=True
            )
            yield again, random.permutation(np.flatnonzero(self.empty))

    def sketch(self, canvas: Canvas) -> np.ndarray:
        return np.where(canvas.empty, np.nan, self._values(canvas)[0])

    def _values(self, canvas: Canvas) -> np.ndarray:
        return copied_values(self.domain, canvas.source)

    def _radii(self, method: "DirectSampling", spread: list[int]) -> Triple:
        """The radii asked for, cut to what the grid and the image can hold."""
        image = self.image_size.copy()
        if turns(self.transforms):
            image[:] = image.max()
        room = image * largest_stretch(self.transforms)
        if method.radii is None:
            radii = np.maximum(self._default_radii(method, room, spread), np.abs(self.bunch).max(axis=0) + 2)
        else:
            radii = np.array(method.radii)
        x, y, z = (int(radius) for radius in np.min([radii, room, np.subtract(spread, 1)], axis=0))
        check_memory(
            150 * math.prod(2 * radius + 1 for radius in (x, y, z)), "The search window", "Reduce the radii."
        )
        return x, y, z

    def _default_radii(self, method: "DirectSampling", room: np.ndarray, spread: list[int]) -> np.ndarray:
        if min(spread) > 1 or method.path == "unilateral":
            # A wide window is slow to walk in 3-D, and events on a unilateral path are compact.
            return np.minimum(room // 2, NARROW_RADIUS)
        if self.domain.variables[0].image.categorical:
            # Wide events fit only in the middle of the image, whose proportions would then prevail.
            return np.minimum(room // 2, np.clip(room // 8, MIDDLE_RADIUS, WIDE_RADIUS))
        return np.minimum(room // 2, WIDE_RADIUS)  # Continuous images lose contrast without wide events.

    def _frame(self, method: "DirectSampling", radii: Triple, levels: np.ndarray) -> Frame:
        nx, ny, nz = size = self.domain.geometry.size
        row = nx + radii[0]
        layer = row * (ny + radii[1])
        margin = radii[0] + radii[1] * row + radii[2] * layer
        lags = self._spiral(method, radii)
        return Frame(
            size=size,
            first_spot=margin,
            spot_strides=(1, row, layer),
            lags=np.ascontiguousarray(lags, np.float32),
            spot_steps=np.pad(lags @ [1, row, layer], (0, -len(lags) % STRIDE)),
            node_steps=lags @ [1, nx, nx * ny],
            near_rows=np.flatnonzero(lags[: NEAR_STEPS * (nx * ny * nz > CACHED_NODES), 0] == 0),
            given=np.zeros(nz * layer + 2 * margin, np.uint8),
            image=levels.reshape(len(levels), -1),
            data_weight=method.data_weight,
            transformed=bool(self.transforms.ends.any() or len(self.transforms.fields)),
        )

    def _spiral(self, method: "DirectSampling", radii: Triple) -> np.ndarray:
        return spiral(radii, method.window)

    def spots(self, nodes: np.ndarray) -> np.ndarray:
        z, y, x = np.unravel_index(nodes, self.domain.geometry.shape)
        return self.frame.first_spot + x + y * self.frame.spot_strides[1] + z * self.frame.spot_strides[2]

    def _suits_planes(self, method: "DirectSampling") -> bool:
        first, *others = self.domain.variables
        weight, samples = method.data_weight, int(np.count_nonzero(first.usable))
        heaviest = self.longest_event + (weight - 1) * min(samples, self.longest_event)
        countable = (not samples or float(weight).is_integer()) and heaviest <= HEAVIEST_ON_PLANES
        return not others and 0 < len(first.image.categories) <= MOST_PLANES and countable


def copied_values(domain: Domain, source: np.ndarray) -> np.ndarray:
    """(variables, nodes): the values at the sources, with the samples, and NaN outside the mask."""
    values = np.empty((len(domain.variables), len(source)))
    for row, variable in zip(values, domain.variables, strict=True):
        copy_sources(variable.image.values.ravel(), source, row)
        row[variable.migration.nodes] = variable.migration.values
        row[~domain.wanted] = np.nan
    return values


def _shares(weights: tuple[float, ...] | None, count: int) -> np.ndarray:
    if weights is not None and len(weights) != count:
        raise InputError(f"variable_weights needs one number a variable, so {count} and not {len(weights)}.")
    shares = np.array(weights or [1.0] * count)
    return shares / shares.sum()
