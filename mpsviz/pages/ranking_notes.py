"""What the ranking's three sliders do to the data at hand. Each has stretches where it does nothing."""

import numpy as np

from mpsengine import Ranking
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.ranking import Ranker, tolerance_note
from mpsengine.frontend.wording import counted
from mpsviz.widgets.step_notes import note_html, note_pane


class RankingNotes:
    """A note under each slider. One whose last step has changed nothing says so."""

    def __init__(self) -> None:
        self.panes = {"tolerance": note_pane(2), "orders": note_pane(2), "fraction": note_pane(3)}
        self._last_ranking: Ranking | None = None
        self._idle_setting = ""

    def show(self, ranker: Ranker, ranking: Ranking) -> None:
        last = self._last_ranking
        if last is not None and not is_same(last.settings, ranking.settings):
            self._idle_setting = _idle_setting(last, ranking)
        self._last_ranking = ranking
        low, high = ranking.settings["orders"]
        texts = {
            "tolerance": tolerance_note(ranking.settings["tolerance"], ranker.event_orders(low, high)),
            "orders": orders_note(ranker.samples_in_reach, low, high),
        }
        for name, text in texts.items():
            self.panes[name].object = note_html(text, name == self._idle_setting)

    def show_direct(self, direct: Ranking, moves_bars: bool) -> None:
        """Write the note of the fraction, from a ranking by the direct scan."""
        matched_share = direct.events.score.any(axis=1).mean() if direct.valid_events else 0
        moved = "the bars and the time" if moves_bars else "the diamonds and the time, not the bars"
        text = (
            f"{matched_share:.1%} of the events meet a match within this share of an image. It moves {moved}."
        )
        self.panes["fraction"].object = note_html(text)


def _idle_setting(before: Ranking, after: Ranking) -> str:
    """Name the setting that has moved, if it is the only one and the bars are as they were."""
    earlier_settings = dict(before.settings)
    moved = [name for name, value in after.settings.items() if not is_same(value, earlier_settings[name])]
    has_same_bars = is_same((before.relative, before.absolute), (after.relative, after.absolute))
    return moved[0] if has_same_bars and len(moved) == 1 else ""


def orders_note(within_reach: np.ndarray, low: int, high: int) -> str:
    """Say what each end of the range does. `within_reach` counts the samples in each node's window."""
    fewest = within_reach.min()
    most = within_reach.max()
    dropped = np.count_nonzero(within_reach < low)
    if not dropped and fewest >= high:
        return f"Every event is full, with {counted(high, 'sample')}, so the lower end drops none."
    lower = f"The lower end drops {dropped:,} of {len(within_reach):,} events."
    if high >= most:
        return f"{lower} None has over {counted(most, 'sample')}, so the upper end cuts none."
    if not np.any((within_reach == low) | (within_reach == low - 1)):
        return f"{lower} None has {low - 1} or {low} samples."
    return lower
