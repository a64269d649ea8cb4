"""The Simulate page's view of a model that is made from the holes: its variograms, order and contacts."""

import mpsengine as mps
from mpsengine.frontend.simulating import HoleReview
from mpsengine.frontend.sites import Site
from mpsengine.typing import ImageLike
from mpsviz.app.project.results import Pace, Stage
from mpsviz.plots.holes import curve_key, variogram_chart
from mpsviz.plots.markup import heading_html, legend, table_html
from mpsviz.plots.style import short
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane
from mpsviz.widgets.parameters import QuietMenu

MOST_CONTACTS = 8


def _review(pace: Pace, site: Site, image: ImageLike | None, ensemble: mps.Ensemble) -> HoleReview:
    return HoleReview.of(site.place(image), ensemble)


REVIEW = Stage(_review)


class HoleModelView:
    """`review` is the one on show."""

    def __init__(self) -> None:
        self.review: HoleReview | None = None
        self._subject = ""
        self.subjects = QuietMenu(menu("Variogram of"), self._draw_variograms)
        self.on_map = LivePlot(240)
        self.downward = LivePlot(240)
        self._key = text_pane()
        self.contacts = text_pane()
        self._plots = side_by_side((220, [self.on_map.pane]), (220, [self.downward.pane]))
        self._columns = list(self._plots.objects)
        self._variograms = column(
            heading(
                "Does the variogram follow the samples?",
                "Dots are the samples, and lines the model. The range factor, on the left, stretches it.",
            ),
            self.subjects.widget,
            self._key,
            self._plots,
        )
        self.view = side_by_side((460, [self._variograms]), (300, [self.contacts]), align="flex-start")

    def show(self, review: HoleReview) -> None:
        self.review = review
        self.contacts.object = _contacts_html(review)
        self._variograms.visible = bool(review.variograms)
        if review.variograms:
            self._draw_variograms(
                self._subject if self._subject in review.variograms else next(iter(review.variograms))
            )

    def _draw_variograms(self, subject: str) -> None:
        assert self.review is not None
        self._subject = subject
        self.subjects.show({name: name for name in self.review.variograms}, subject)
        curves = self.review.variograms[subject]
        on_map = [curve for curve in curves if not curve.is_vertical]
        downward = [curve for curve in curves if curve.is_vertical]
        self._key.object = legend(curve_key(on_map))
        if on_map:
            self.on_map.show(variogram_chart(on_map, "variogram_on_map", "Distance on the map"))
        if downward:
            self.downward.show(variogram_chart(downward, "variogram_downward", "Distance down a hole"))
        self._plots.objects = [
            part for part, shown in zip(self._columns, (on_map, downward), strict=True) if shown
        ]


def _contacts_html(review: HoleReview) -> str:
    if review.contacts.empty:
        return ""
    words = ""
    if review.order:
        in_logs, in_model = review.upside_down
        words = (
            f"From the top: {', '.join(review.order)}. "
            f"Of their contacts, {in_logs:.0%} are upside down in the "
            f"logs, and {in_model:.0%} in the model."
        )
    rows = [
        [f"{short(upper, 20)} on {short(lower, 20)}", f"{logs:.0%}", f"{model:.0%}"]
        for upper, lower, logs, model in review.contacts.head(MOST_CONTACTS).itertuples(index=False)
    ]
    return heading_html("Do the rocks touch as in the logs?", words) + table_html(
        ["contact", "logs", "model"], rows
    )
