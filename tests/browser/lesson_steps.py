"""What a student does in a lesson, wherever it is shown."""

import param
from playwright.sync_api import expect

from mpsengine.core.method import declarations
from tests.browser.data_steps import type_into
from tests.browser.sensitivity_steps import choose
from tests.browser.simulation_steps import slider
from tests.browser.steps import click_map


def expect_verdict(page, lesson):
    expect(page.get_by_role("status").filter(has_text=lesson.scene(lesson.run()).verdict)).to_be_attached()


def work_through(page, lesson):
    """Moves each control, answers the questions, which must be on the same screen, and opens the theory."""
    expect_verdict(page, lesson)
    for at, (name, declared) in enumerate(declarations(type(lesson)).items()):
        if at == lesson.traits.unfolded:
            page.get_by_text("More settings").click()
        if isinstance(declared, param.Selector):
            setattr(lesson, name, option := declared.objects[-1])
            if page.get_by_role("combobox", name=declared.label).count():
                choose(page, declared.label, option)
            else:
                page.get_by_role("button", name=option, exact=True).click()
        elif isinstance(declared, param.Integer):
            slider(page, f"{declared.label}:").press("End")
            setattr(lesson, name, declared.bounds[1])
        elif name == "event":
            type_into(page, "Event", "10??")
            lesson.event = "10??"
        else:
            click_map(page, name, 3.5, 4.5)
            lesson.paint(name, 3.5, 4.5)
        expect_verdict(page, lesson)
    notes = lesson.notes
    for (words, reply), verdict in (notes.quiz.wrong[0], "Not so."), (notes.quiz.right, "Right."):
        expect(page.get_by_text(f"{verdict} {reply}")).to_be_hidden()
        page.get_by_role("radio", name=words, exact=True).check()
        expect(page.get_by_text(f"{verdict} {reply}")).to_be_in_viewport()
    page.get_by_text("Show the answer").click()
    expect(page.get_by_text(notes.answer)).to_be_in_viewport()
    expect(equation := page.locator("math")).to_be_hidden()
    page.get_by_text("The theory, and where to read on").click()
    expect(equation).to_be_in_viewport()
    expect(page.get_by_text(notes.reading)).to_be_visible()
