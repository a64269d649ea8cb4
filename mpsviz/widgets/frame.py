"""The frame of a page: its controls beside its results, on one screen, each scrolling on its own."""

from collections.abc import Sequence

import panel as pn
import param
from panel.viewable import Viewable

from mpsviz.compat.layouts import DROP_ECHOES, SAVE_PICTURES, BrowserLayout
from mpsviz.compat.resting import REST_ON_PYTHONS_VALUES, RestingQuestion, resting_answer
from mpsviz.widgets.panes import column

# In the results, this is the height of the window that they scroll in.
RESULTS_HEIGHT = "100cqh"
FIRST_ON_A_PHONE = {"order": "var(--first-on-a-phone, 0)"}


class Sheet(BrowserLayout):
    """One page's controls or results. A hidden sheet keeps its size and its plots, so it is back at once."""

    page = param.String(doc="The title of its page. A sheet without one is always shown.")
    is_shown = param.Boolean(default=True, doc="When it is drawn. After that the navigation tells it.")
    placeholder = param.String(doc="What it says while it is being filled.")
    code = """
    export function render({model, view}) {
        let isShown = model.is_shown;
        const box = document.createElement("div");
        const catchUp = gatherLayouts(view, () => isShown);
        const placeholder = add(box, "p", {});
        box.append(...model.get_child("objects"));
        function show() {
            view.el.ariaHidden = isShown ? null : "true";
            box.className = isShown ? "" : "hidden";
            placeholder.textContent = model.placeholder;
            catchUp();
        }
        // The navigation says so itself, so that the page turns without waiting for the server.
        function turn(event) {
            isShown = event.detail === model.page;
            show();
        }
        if (model.page) addEventListener("mpsviz:page", turn);
        model.on("remove", () => removeEventListener("mpsviz:page", turn));
        model.on("placeholder", show);
        show();
        return box;
    }
    """
    sheet = """
        :host { pointer-events: none }
        .sheet > div { pointer-events: auto; height: var(--sheet-height, auto); overflow: hidden auto;
                       container-type: var(--sheet-kind); scrollbar-width: thin; scrollbar-gutter: stable }
        p { position: absolute; margin: 6px 10px; font-size: 19px; opacity: 0.6 }
        .sheet > .hidden { content-visibility: hidden; opacity: 0; pointer-events: none }
        """

    def __init__(self, *contents: Viewable, **options: object) -> None:
        self.contents = column(*contents)
        super().__init__(objects=[self.contents], margin=0, sizing_mode="stretch_both", **options)


class Frame(BrowserLayout):
    """The controls on one side, and the results on the other.

    Each side is a stack of sheets, of which one is shown, under a sheet that all the pages share.
    Since every page has one, it also keeps the widgets on the values that Python has.
    """

    controls_count = param.Integer()
    code = (
        DROP_ECHOES
        + REST_ON_PYTHONS_VALUES
        + SAVE_PICTURES
        + """
    export function render({model, view}) {
        leaveChildrenAlone(view);
        dropEchoes(view.model.document);
        restOnPythonsValues(view.model.document, model);
        const frame = document.createElement("div");
        const sheets = model.get_child("objects");
        const sides = {controls: sheets.splice(0, model.controls_count), results: sheets};
        frame.className = "sides";
        for (const [className, [shared, ...stacked]] of Object.entries(sides)) {
            const side = add(frame, "div", {className, role: "region", ariaLabel: className});
            add(side, "div", {className: "shared"}).append(shared);
            add(side, "div", {className: "stack"}).append(...stacked);
        }
        offerPictures(frame);
        return frame;
    }
    """
    )
    sheet = """
        .frame { container-type: size; height: 100% !important }
        .sides { position: relative; display: grid; height: 100%;
                 grid-template: 100% / clamp(236px, 22%, 320px) minmax(0, 1fr) }
        .controls, .results { display: flex; flex-direction: column; min-height: 0; min-width: 0 }
        .controls { padding-top: 6px; background: #8080800f; border-right: 1px solid #80808033 }
        .results { padding-left: 10px }
        .stack { position: relative; flex: 1; --sheet-height: 100%; --sheet-kind: size }
        .stack > * { position: absolute !important; inset: 0 }
        .save { position: absolute; z-index: 5; font: inherit; font-size: 12px; padding: 2px 8px;
                cursor: pointer; color: #1a1a1a; background: #fffe; border: 1px solid #808080;
                border-radius: 4px }
        @container (max-width: 640px) {
            .sides { grid-template: minmax(0, 3fr) minmax(0, 2fr) / 100%; --first-on-a-phone: -1 }
            .controls { order: 1; border-right: none; border-top: 1px solid #80808066 }
            .results { padding-left: 0 }
        }
        """

    def __init__(self, controls: Sequence[Sheet], results: Sequence[Sheet], height: str) -> None:
        """The first sheet of each side is the shared one. `height` is in CSS."""
        super().__init__(
            objects=[*controls, *results],
            controls_count=len(controls),
            sizing_mode="stretch_width",
            styles={"height": height, "flex": "none"},
            margin=0,
        )

    def receive(self, question: RestingQuestion) -> None:
        answer = resting_answer(question)
        if answer is not None:
            self.send(answer)


def lone_frame(controls: pn.Column, results: pn.Column) -> Frame:
    """Frame one explorer, in a notebook or in the user's own app. It leaves room for the toolbars."""
    return Frame([Sheet(), Sheet(controls)], [Sheet(), Sheet(results)], "clamp(460px, 100vh - 170px, 900px)")
