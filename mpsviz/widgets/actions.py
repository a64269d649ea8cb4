"""The buttons that pin a result, and that undo and reset the settings."""

from collections.abc import Callable, Mapping

import param

from mpsviz.compat.components import BrowserWidget
from mpsviz.widgets.copy_script import STYLE

HINTS = {
    "Pin": "Keep this result in view, to compare the next ones with it.",
    "Undo": "Take back the last change of the settings.",
    "Reset": "Go back to the usual settings. Undo takes that back too.",
}


class Actions(BrowserWidget):
    """A row of buttons. `actions` has the function behind each, by a name in `HINTS`."""

    hints = param.Dict(doc="For each button on offer, by its name.")
    can_undo = param.Boolean()
    pinned = param.String(doc="Says what is pinned, if anything is.")

    sheet = (
        STYLE
        + """
        .row { display: flex; gap: 6px }
        .row button { flex: 1; padding: 4px 0 }
        button:disabled { opacity: 0.4; cursor: default; background: none }
        p { margin: 4px 0 0; font-size: 12px; line-height: 15px; opacity: 0.8 }
        p:empty { display: none }
        """
    )
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        const row = add(box, "div", {className: "row"});
        const buttons = {};
        for (const [name, title] of Object.entries(model.hints))
            buttons[name] = add(row, "button", {
                textContent: name, title, onclick: () => model.send_msg(name),
            });
        const note = add(box, "p", {});
        function show() {
            buttons.Undo.disabled = !model.can_undo;
            note.textContent = model.pinned;
            if (buttons.Pin) buttons.Pin.textContent = model.pinned ? "Unpin" : "Pin";
        }
        model.on(["can_undo", "pinned"], show);
        show();
        return box;
    }
    """

    def __init__(self, actions: Mapping[str, Callable[[], None]]) -> None:
        super().__init__(
            hints={name: HINTS[name] for name in actions}, sizing_mode="stretch_width", margin=(6, 10)
        )
        self._actions = actions

    def receive(self, name: str) -> None:
        self._actions[name]()
