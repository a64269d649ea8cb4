"""What the ranking's three sliders do to the data at hand. Each has stretches where it does nothing."""

import math

import numpy as np

from mpsengine import Ranking
from mpsengine.core.wording import counted
from mpsengine.search.scan import allowed_mismatches
from mpsengine.selection.study import Study
from mpsviz.widgets.step_notes import note_html, note_pane


class RankingNotes:
    def __init__(self) -> None:
        self.panes = {"tolerance": note_pane(2), "orders": note_pane(2), "fraction": note_pane(3)}
        self._last: tuple[Study, Ranking] | None = None
        self._idle = ""

    def show(self, study: Study, ranking: Ranking) -> None:
        if self._last is not None and (last := self._last[1]).settings != ranking.settings:
            moved = [name for name, value in ranking.settings.items() if value != dict(last.settings)[name]]
            is_same = all(
                np.array_equal(getattr(last, name), getattr(ranking, name), equal_nan=True)
                for name in ("relative", "absolute")
            )
            self._idle = moved[0] if is_same and len(moved) == 1 else ""
        self._last = study, ranking
        low, high = ranking.settings["orders"]
        texts = {
            "tolerance": tolerance_note(ranking.settings["tolerance"], event_orders(study, low, high)),
            "orders": orders_note(study.index.in_box, low, high),
        }
        for name, text in texts.items():
            self.panes[name].object = note_html(text, name == self._idle)

    def show_direct(self, direct: Ranking, moves_bars: bool) -> None:
        met = direct.events.score.any(axis=1).mean() if direct.valid_events else 0
        moved = "the bars and the time" if moves_bars else "the diamonds and the time, not the bars"
        text = f"{met:.1%} of the events meet a match within this share of an image. It moves {moved}."
        self.panes["fraction"].object = note_html(text)


def event_orders(study: Study, low: int, high: int) -> np.ndarray:
    """The distinct numbers of samples in the valid events."""
    counts = np.flatnonzero(np.bincount(study.index.in_box))
    return np.unique(np.minimum(counts[counts >= low], high))


def tolerance_note(tolerance: float, orders: np.ndarray) -> str:
    if not orders.size:
        return "There is no valid event for it to act on."
    allowed = allowed_mismatches(tolerance, orders)
    words = f"A match may get {allowed[-1]} of {counted(orders[-1], 'sample')} wrong."
    if (following := float(((allowed + 1) / orders).min())) > 1:
        return f"{words} So every place matches."
    return f"{words} It next allows one more at {math.ceil(100 * following - 1e-7) / 100:g}."


def orders_note(within_reach: np.ndarray, low: int, high: int) -> str:
    """`within_reach` has the number of samples in each node's search window."""
    fewest, most, dropped = within_reach.min(), within_reach.max(), np.count_nonzero(within_reach < low)
    if not dropped and fewest >= high:
        return f"Every event is full, with {counted(high, 'sample')}, so the lower end drops none."
    lower = f"The lower end drops {dropped:,} of {len(within_reach):,} events."
    if high >= most:
        return f"{lower} None has over {counted(most, 'sample')}, so the upper end cuts none."
    if not np.any((within_reach == low) | (within_reach == low - 1)):
        return f"{lower} None has {low - 1} or {low} samples."
    return lower
