"""The words of a lesson or a case study as HTML. Folds and questions work with no script and no server."""

from collections.abc import Sequence
from html import escape
from zlib import crc32

from latex2mathml.converter import convert

from mpsviz.lessons.lesson import Lesson, Notes, Quiz
from mpsviz.lessons.rocks import SAND_COLOR, SHALE_COLOR
from mpsviz.lessons.topic import Topic

# A diagram's marks, each with its colour and its sign. A dot is on a node that the caption speaks of.
CELLS = {
    ".": (SHALE_COLOR, ""),
    "s": (SAND_COLOR, ""),
    "O": (SHALE_COLOR, "●"),
    "S": (SAND_COLOR, "●"),
    "_": ("none", ""),
    "?": ("none", "?"),
}
CELL_PIXELS = 16
STYLE = """<style>
summary { cursor: pointer; font-weight: 500; color: var(--mui-palette-primary-main, #1976d2) }
.theory { display: flex; flex-wrap: wrap; gap: 0 32px; padding: 0 12px 8px; background: #80808014 }
.theory > div { flex: 1 1 380px; min-width: 0 } .theory p { margin: 8px 0 }
math { font-size: 18px; margin: 14px 0; overflow-x: auto; overflow-y: hidden; padding: 4px 0 }
figure { display: inline-block; vertical-align: top; margin: 6px 16px 6px 0; max-width: 200px;
         font-size: 13px; line-height: 17px }
figure svg { display: block; margin-bottom: 3px }
.tasks { display: flex; flex-wrap: wrap; gap: 6px 32px } .tasks > * { flex: 1 1 340px; min-width: 0 }
label { display: block; cursor: pointer } label span { display: none; margin-left: 8px }
label :checked ~ span { display: inline } label span b { color: #d55e00 } label .right b { color: #009e73 }
</style>"""


def introduction_html(topic: Topic) -> str:
    """Give the question and a few sentences, over a fold with the rest."""
    style = "font-size:20px;font-weight:700;margin-bottom:4px"
    heading = f'<div role="heading" aria-level="2" style="{style}">{escape(topic.question)}</div>'
    if isinstance(topic, Lesson):
        title = "The theory, and where to read on"
        inside = _theory_html(topic.notes)
    else:
        title = "What the paper did, and how to read this"
        inside = f"<div>{prose_html(topic.background)}</div>"
    fold = f'<details><summary>{title}</summary><div class="theory">{inside}</div></details>'
    return f"{STYLE}{heading}{escape(topic.explanation)}{fold}"


def tasks_html(notes: Notes) -> str:
    """Give the exercise, beside a question that checks itself."""
    answer = f"<details><summary>Show the answer</summary>{escape(notes.answer)}</details>"
    exercise = f"<div><b>Try it.</b> {escape(notes.exercise)}{answer}</div>"
    return f'{STYLE}<div class="tasks">{exercise}{_quiz_html(notes.quiz)}</div>'


def prose_html(text: str) -> str:
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n"))


def _theory_html(notes: Notes) -> str:
    equation = convert(notes.equation, display="block")  # Browsers draw MathML themselves.
    diagrams = "".join(_diagram_html(caption, rows) for caption, rows in notes.diagrams.items())
    reading = f"<p><b>Read on.</b> {escape(notes.reading)}</p>"
    return f"<div>{prose_html(notes.theory)}</div><div>{equation}{diagrams}{reading}</div>"


def _diagram_html(caption: str, rows: Sequence[str]) -> str:
    cells = [_cell_svg(mark, x, y) for y, row in enumerate(rows) for x, mark in enumerate(row) if mark != " "]
    width = len(rows[0]) + 0.1  # With room for the outer half of the cells' strokes.
    height = len(rows) + 0.1
    box = f'viewBox="-0.05 -0.05 {width} {height}" width="{CELL_PIXELS * width:.0f}"'
    return f'<figure><svg aria-hidden="true" {box}>{"".join(cells)}</svg>{escape(caption)}</figure>'


def _cell_svg(mark: str, x: int, y: int) -> str:
    color, sign = CELLS[mark]
    return (
        f'<rect x="{x}" y="{y}" width="1" height="1" fill="{color}" stroke="#808080" stroke-width="0.05"/>'
        f'<text x="{x + 0.5}" y="{y + 0.78}" font-size="0.8" text-anchor="middle" fill="currentColor">'
        f"{sign}</text>"
    )


def _quiz_html(quiz: Quiz) -> str:
    # The order looks random, but is the same for the whole class.
    options = sorted([quiz.right, *quiz.wrong], key=lambda option: crc32(option[0].encode()))
    buttons = "".join(_option_html(option, is_right=option is quiz.right) for option in options)
    question = f"<b>Check yourself.</b> {escape(quiz.question)}"
    return f'<div role="radiogroup" aria-label="Check yourself">{question}{buttons}</div>'


def _option_html(option: Sequence[str], is_right: bool) -> str:
    answer, reason = option
    style, verdict = ("right", "Right.") if is_right else ("wrong", "Not so.")
    reply = f'<span class="{style}" aria-live="polite"><b>{verdict}</b> {escape(reason)}</span>'
    return f'<label><input type="radio" name="quiz"> {escape(answer)}{reply}</label>'
