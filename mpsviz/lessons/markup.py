"""The words of a lesson or a case study as HTML. Folds and questions work with no script and no server."""

from collections.abc import Sequence
from html import escape
from zlib import crc32

from latex2mathml.converter import convert

from mpsengine.core.display.colors import MUTED
from mpsviz.lessons.lesson import Lesson, Notes, Quiz
from mpsviz.lessons.topic import Topic

SHALE, SAND = MUTED[:2]
# A diagram's marks, each with its colour and its sign. A dot is on a node that the caption speaks of.
CELLS = {
    ".": (SHALE, ""),
    "s": (SAND, ""),
    "O": (SHALE, "●"),
    "S": (SAND, "●"),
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
        title, inside = "The theory, and where to read on", _theory(topic.notes)
    else:
        title, inside = (
            "What the paper did, and how to read this",
            f"<div>{prose_html(topic.background)}</div>",
        )
    fold = f'<details><summary>{title}</summary><div class="theory">{inside}</div></details>'
    return f"{STYLE}{heading}{escape(topic.explanation)}{fold}"


def tasks_html(notes: Notes) -> str:
    """Give the exercise, beside a question that checks itself."""
    answer = f"<details><summary>Show the answer</summary>{escape(notes.answer)}</details>"
    exercise = f"<div><b>Try it.</b> {escape(notes.exercise)}{answer}</div>"
    return f'{STYLE}<div class="tasks">{exercise}{_quiz(notes.quiz)}</div>'


def prose_html(text: str) -> str:
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n"))


def _theory(notes: Notes) -> str:
    equation = convert(notes.equation, display="block")  # Browsers draw MathML themselves.
    diagrams = "".join(_diagram(*each) for each in notes.diagrams.items())
    reading = f"<p><b>Read on.</b> {escape(notes.reading)}</p>"
    return f"<div>{prose_html(notes.theory)}</div><div>{equation}{diagrams}{reading}</div>"


def _diagram(caption: str, rows: Sequence[str]) -> str:
    cells = [
        f'<rect x="{x}" y="{y}" width="1" height="1" fill="{CELLS[mark][0]}" stroke="#808080" '
        f'stroke-width="0.05"/><text x="{x + 0.5}" y="{y + 0.78}" font-size="0.8" text-anchor="middle" '
        f'fill="currentColor">{CELLS[mark][1]}</text>'
        for y, row in enumerate(rows)
        for x, mark in enumerate(row)
        if mark != " "
    ]
    width, height = len(rows[0]) + 0.1, len(rows) + 0.1
    box = f'viewBox="-0.05 -0.05 {width} {height}" width="{CELL_PIXELS * width:.0f}"'
    return f'<figure><svg aria-hidden="true" {box}>{"".join(cells)}</svg>{escape(caption)}</figure>'


def _quiz(quiz: Quiz) -> str:
    def option(words: Sequence[str]) -> str:
        kind, verdict = ("right", "Right.") if words is quiz.right else ("wrong", "Not so.")
        reply = f'<span class="{kind}" aria-live="polite"><b>{verdict}</b> {escape(words[1])}</span>'
        return f'<label><input type="radio" name="quiz"> {escape(words[0])}{reply}</label>'

    # The order looks random, but is the same for the whole class.
    options = sorted([quiz.right, *quiz.wrong], key=lambda words: crc32(words[0].encode()))
    question = f"<b>Check yourself.</b> {escape(quiz.question)}"
    return (
        f'<div role="radiogroup" aria-label="Check yourself">{question}{"".join(map(option, options))}</div>'
    )
