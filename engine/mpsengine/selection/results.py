"""What a selection returns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mpsengine.core.display.results import Tabular, sole_leader
from mpsengine.core.wording import assumptions
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.selection.resampling import CONFIDENCE, FEWEST_BLOCKS
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.verdicts import CLOSE, Doubt, SecondOpinion, verdict_on

FEWEST_EVENTS = 30  # That met a match. On fewer, no lead counts as decisive.


@dataclass(frozen=True, eq=False, repr=False)
class EventResults:
    """The result of each scanned event, by location.

    Attributes
    ----------
    nodes, coordinates
        The event's centre: a flat index into the migration grid, and (x, y, z).
    found
        (events, images): whether the event occurs anywhere in the image.
    score
        (events, images): the image's share of the event's matches or, by direct sampling, 1 for
        the images that matched first.
    """

    nodes: np.ndarray
    found: np.ndarray
    score: np.ndarray
    _migration: Migration

    @property
    def coordinates(self) -> np.ndarray:
        """The (x, y, z) of each event's centre."""
        return self._migration.geometry.coordinates_of(self.nodes)


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Tabular):
    """How well each training image agrees with the samples. Arrays follow the order of the images.

    Attributes
    ----------
    images, names
        The training images, and a distinct name for each.
    relative
        Each image's share of the evidence. The shares sum to 1, or are NaN if no data event is found.
    absolute
        The share of the valid data events that occur in each image. It is NaN if none is valid.
    relative_interval, absolute_interval
        95% intervals of shape (images, 2), from resampling spatial blocks. They are NaN with under 4 blocks.
    confidence
        The share of the resamples that the leader wins.
    valid_events, invalid_events, skipped_events
        How many data events were scanned; had too few samples; and were valid but left out by `max_events`.
        Each node has one.
    placements
        How many placements the method examines for `relative`, summed over events and images.
    migration
        What became of the samples when they were moved to nodes.
    events
        The result of each scanned event: its `coordinates`, and `found` and `score` for each image.
    epsilon
        The threshold used for a continuous variable, else None.
    warnings, settings, seconds
        The text of each `InputWarning` issued, the method's parameters, and the time that the run took.
    assumes
        "one orientation" unless a rotation was allowed for, and "no trend" unless a trend was.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> ranking = mps.Selection().run(images[0].sample(200), images)
    >>> ranking.best.name, float(ranking.absolute[0])
    ('Lines', 1.0)
    """

    images: tuple[Grid, ...]
    names: tuple[str, ...]
    relative: np.ndarray
    absolute: np.ndarray
    relative_interval: np.ndarray
    absolute_interval: np.ndarray
    confidence: float
    valid_events: int
    invalid_events: int
    skipped_events: int
    placements: int
    migration: Migration
    events: EventResults
    epsilon: float | None
    warnings: tuple[str, ...]
    settings: SelectionSettings
    seconds: float
    _opinion: SecondOpinion
    assumes: str = ""

    @property
    def best(self) -> Grid | None:
        """The image with the highest relative compatibility, or None if there is no ranking."""
        return None if np.isnan(self.relative[0]) else self.images[self.relative.argmax()]

    @property
    def decisive(self) -> bool:
        """Whether the leader wins 95% of the resamples, on enough events, and predicts best."""
        is_steady = self.confidence >= CONFIDENCE and self._scoring_events() >= FEWEST_EVENTS
        return is_steady and self._doubt is None

    @property
    def verdict(self) -> str:
        """The finding, in one sentence."""
        if self.best is None:
            return self._why_no_ranking()
        first, *others = np.argsort(-self.relative, kind="stable")
        name = self.names[first]
        if not others:
            return (
                f"{name} holds {self.absolute[first]:.0%} of the data's patterns; "
                "add another image to get a ranking."
            )
        scoring = self._scoring_events()
        if scoring < FEWEST_EVENTS:
            return (
                f"Too few valid events to rank: only {scoring} of {self.valid_events:,} met a match, "
                "so lower the orders, raise the tolerance or add samples."
            )
        if np.isnan(self.confidence):
            return (
                f"Too few valid events to rank: they fill under {FEWEST_BLOCKS} separate blocks of the "
                "grid, so reduce the radii or add samples over a wider area."
            )

        share = self.relative[first]
        rival = self.names[others[0]]
        rival_share = self.relative[others[0]]
        percent = ".1%" if share < 0.1 else ".0%"  # Among many images, every share is small.
        if share - rival_share < 1e-12:
            return f"Too close to call: {name} and {rival} tie at {share:{percent}}."
        shares = f"{share:{percent}} against {rival_share:{percent}} for {rival}"
        doubt = self._doubt
        if self.confidence < CONFIDENCE and (doubt is None or doubt.start == CLOSE):
            percent_won = int(self.confidence * 100 + 1e-9)  # Rounds down: 94.9% is not 95%.
            doubt = Doubt(CLOSE, f"leads in only {percent_won}% of checks on parts of the data")
        return verdict_on(name, shares, doubt, self.assumes)

    @cached_property
    def _doubt(self) -> Doubt | None:
        order = np.argsort(-self.relative, kind="stable").tolist()
        return self._opinion.doubt_about(order, is_as_given=self.assumes == assumptions(False, False))

    def __repr__(self) -> str:
        width = max(len("image"), *map(len, self.names))
        lines = [
            self.verdict,
            "",
            f"{'image':{width}}  {'relative (95% interval)':26}absolute (95% interval)",
        ]
        for number, name in enumerate(self.names):
            relative = text_with_interval(self.relative[number], self.relative_interval[number])
            absolute = text_with_interval(self.absolute[number], self.absolute_interval[number])
            lines.append(f"{name:{width}}  {relative:26}{absolute}")
        _, notes = self._caption()
        return "\n".join([*lines, "", *notes])

    def _caption(self) -> tuple[str, list[str]]:
        skipped = f", {self.skipped_events:,} skipped" if self.skipped_events else ""
        events = f"Events: {self.valid_events:,} valid, {self.invalid_events:,} invalid{skipped}."
        return self.verdict, [f"Samples: {self.migration}.", events]

    def _columns(self) -> dict[str, object]:
        return {
            "image": self.names,
            "relative": self.relative,
            "relative_low": self.relative_interval[:, 0],
            "relative_high": self.relative_interval[:, 1],
            "absolute": self.absolute,
            "absolute_low": self.absolute_interval[:, 0],
            "absolute_high": self.absolute_interval[:, 1],
            "best": sole_leader(self.relative),
            "decisive": self.decisive,
            "valid_events": self.valid_events,
        }

    def _scoring_events(self) -> int:
        """Count the events that gave some image a score."""
        return int(np.count_nonzero(self.events.score.any(axis=1)))

    def _why_no_ranking(self) -> str:
        if not self.valid_events:
            return (
                f"Too few valid events to rank: no node has {self.settings['orders'][0]} samples within "
                "the radii, so lower the orders, widen the radii or add samples."
            )
        if self.events.found.any():
            return "No ranking: no random path reached a match, so raise the fraction or scan exhaustively."
        looser = "the tolerance" if self.epsilon is None else "the tolerance or epsilon"
        return (
            f"No ranking: none of the {self.valid_events:,} valid events occurs in any image, "
            f"so lower the orders, raise {looser} or try other images."
        )


@dataclass(frozen=True, eq=False)
class OrderCurve(Tabular):
    """Compatibility against the order of the data events, as `Selection.curve` returns it.

    Row i of each array is a run with `orders=(orders[i], orders[i])`.

    Attributes
    ----------
    orders, names
        The orders that were run, and a distinct name for each training image.
    relative, absolute
        The compatibilities as in `Ranking`, in arrays of shape (orders, images).
    valid_events, skipped_events, placements
        The counts as in `Ranking`, with one for each order.
    order_seconds
        For each order, the time to build and scan its events.
    settings, seconds
        The method's parameters, and the time that the whole curve took.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> curve = mps.Selection().curve(images[0].sample(200), images, orders=[1, 5, 10])
    >>> curve.orders, curve.relative.shape
    (array([ 1,  5, 10]), (3, 2))
    """

    orders: np.ndarray
    names: tuple[str, ...]
    relative: np.ndarray
    absolute: np.ndarray
    valid_events: np.ndarray
    skipped_events: np.ndarray
    placements: np.ndarray
    order_seconds: np.ndarray
    settings: SelectionSettings = field(repr=False)
    seconds: float

    def _caption(self) -> tuple[str, list[str]]:
        return "Compatibility at each event order", []

    def _columns(self) -> dict[str, object]:
        count = len(self.names)
        return {
            "order": self.orders.repeat(count),
            "image": self.names * len(self.orders),
            "relative": self.relative.ravel(),
            "absolute": self.absolute.ravel(),
            "valid_events": self.valid_events.repeat(count),
            "placements": self.placements.repeat(count),
            "order_seconds": self.order_seconds.repeat(count),
        }


def text_with_interval(value: float, interval: np.ndarray) -> str:
    """Write a compatibility as text, with its interval if it has one."""
    if np.isnan(value):
        return "none"
    low, high = interval
    if np.isnan(low):
        return f"{value:.4f}"
    return f"{value:.4f} ({low:.3f} to {high:.3f})"
