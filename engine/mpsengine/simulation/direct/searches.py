"""The two searches of direct sampling. Each lays the image out in its own way, and drives its own kernel."""

from typing import NamedTuple

import numpy as np

from mpsengine.search.closest import SearchState
from mpsengine.search.distance import HEAVIEST_ON_PLANES
from mpsengine.search.events import Triple
from mpsengine.search.gates import Gates
from mpsengine.search.ranked import Pool, new_pool
from mpsengine.search.transformed_events import Event, new_event
from mpsengine.search.weighted_mismatches import COLUMNS
from mpsengine.simulation.direct.canvas import DirectCanvas
from mpsengine.simulation.direct.first_match_kernel import simulate_by_first_match
from mpsengine.simulation.direct.layout import DirectLayout
from mpsengine.simulation.direct.leads import LEADS
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.direct.ranked_kernel import simulate_by_rank
from mpsengine.simulation.direct.walks import Walk
from mpsengine.simulation.steering.proportions import Balance, ProportionControl
from mpsengine.site.domain.image_levels import MOST_PLANES

OVERHANG = 16  # Nodes. Further off the image, an event would match too little to be chosen.
NO_POOL = new_pool(0)


class RealizationState(NamedTuple):
    """One realization as it grows, with its random numbers and its working space."""

    random: np.random.Generator
    canvas: DirectCanvas
    balance: Balance
    event: Event
    pool: Pool
    search: SearchState


class FirstMatchSearch:
    """The papers' search: the first place within the threshold, or else the best that was seen."""

    def __init__(self, layout: DirectLayout) -> None:
        self._layout = layout
        planes = _plane_count(layout) if _has_countable_weights(layout) else None
        self.image = layout.image_levels.search_image(planes)

    def working_space(self, balance: Balance, gates: Gates) -> tuple[Event, Pool]:
        """Make one realization's room for an event. This search has no pulls, no gates and no pool."""
        return new_event(self._layout.longest_event, self._layout.variable_shares), NO_POOL

    def simulate_stretch(self, walk: Walk, stretch: np.ndarray, state: RealizationState) -> None:
        layout = self._layout
        simulate_by_first_match(
            image=self.image,
            transforms=layout.transforms,
            frame=layout.frame,
            path_pass=walk.path_pass,
            stretch=stretch,
            samples_ahead=layout.samples_ahead(walk.path_pass, stretch),
            canvas=state.canvas,
            event=state.event,
            search=state.search,
        )


class RankedSearch:
    """Ranks all the places that it scans, and draws one of the best. It heeds pulls and gates."""

    def __init__(
        self,
        layout: DirectLayout,
        settings: DirectSettings,
        control: ProportionControl | None,
        variable_thresholds: np.ndarray,
    ) -> None:
        self._layout = layout
        self._thresholds = variable_thresholds
        self._is_relative = settings.distance == "relative"
        overhang = _overhang(layout) if settings.rim == "use" else (0, 0, 0)
        planes = _plane_count(layout)
        if planes is None and control is not None:
            self.image = layout.image_levels.search_image_with_classes(control.classes, overhang)
        else:
            self.image = layout.image_levels.search_image(planes, overhang)

    def working_space(self, balance: Balance, gates: Gates) -> tuple[Event, Pool]:
        """Make one realization's room for an event with a pull for each class, and for the best places."""
        longest = self._layout.longest_event
        classes = len(balance.wants)
        event = new_event(longest + classes + 1, self._layout.variable_shares, in_order=True)
        pool = new_pool(longest + COLUMNS * classes, LEADS, gates)
        return event._replace(thresholds=self._thresholds, relative=self._is_relative), pool

    def simulate_stretch(self, walk: Walk, stretch: np.ndarray, state: RealizationState) -> None:
        layout = self._layout
        simulate_by_rank(
            image=self.image,
            transforms=layout.transforms,
            frame=layout.frame,
            path_pass=walk.path_pass,
            rules=walk.ranking,
            stretch=stretch,
            samples_ahead=layout.samples_ahead(walk.path_pass, stretch),
            canvas=state.canvas,
            balance=state.balance,
            event=state.event,
            pool=state.pool,
            search=state.search,
        )


def _plane_count(layout: DirectLayout) -> int | None:
    """The number of categories, if the image can be searched as bit planes, which is fastest."""
    first, *others = layout.domain.variables
    categories = len(first.image.categories)
    return categories if not others and 0 < categories <= MOST_PLANES else None


def _has_countable_weights(layout: DirectLayout) -> bool:
    """Whether every event's weights are whole, and light enough for the first-match search on planes."""
    weight = layout.frame.data_weight
    samples = int(np.count_nonzero(layout.domain.variables[0].usable))
    heaviest_event = layout.longest_event + (weight - 1) * min(samples, layout.longest_event)
    return (not samples or float(weight).is_integer()) and heaviest_event <= HEAVIEST_ON_PLANES


def _overhang(layout: DirectLayout) -> Triple:
    """How far an event may reach off the image, along the image's own axes."""
    along_grid = np.minimum(layout.radii, OVERHANG // layout.lag_scales).astype(int)
    x, y, z = along_grid[list(layout.grid_axes)].tolist()
    return x, y, z
