"""A case study as a report."""

from html import escape

import pandas as pd

from mpsengine.frontend.methods import Snapshot
from mpsviz.app.export.reports import Report
from mpsviz.cases.case import Case
from mpsviz.lessons.markup import prose_html
from mpsviz.lessons.topic import Figure, Numbers
from mpsviz.plots.markup import frame_html, heading_html, legend, small


def case_report(case: Case, numbers: Numbers) -> str:
    report = Report(case.traits.title)
    scene = case.scene(numbers)

    def cell(figure: Figure) -> str:
        is_table = isinstance(figure.content, pd.DataFrame)
        content = frame_html(figure.content) if is_table else report.figure(figure.content, height=280)
        inside = heading_html(figure.title) + content + legend(figure.key)
        return f'<div style="flex-basis:{1.2 * figure.width:.0f}px">{inside}</div>'

    report.pieces += [
        f"<p><b>{escape(case.question)}</b> {escape(scene.verdict)} {escape(case.describe_data())}</p>",
        prose_html(case.background),
        *map(small, numbers["warnings"]),
        f'<div class="row">{"".join(map(cell, scene.figures))}</div>',
    ]
    report.add_settings("Settings", Snapshot.of(case).settings)
    return report.html()
