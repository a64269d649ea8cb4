"""The button that hands the user a page's script, which is made only when they ask for it."""

from collections.abc import Callable

import param

from mpsengine import InputError
from mpsviz.compat.components import BrowserWidget

STYLE = """
button { font: inherit; font-size: 14px; color: inherit; background: none; cursor: pointer;
         border: 1px solid #808080; border-radius: 4px; padding: 5px 14px }
button:hover { background: #80808022 }
.opener { width: 100%; padding: 5px 0; white-space: nowrap }
dialog { width: min(900px, 85vw); border: 1px solid #808080; border-radius: 6px; font-size: 14px }
dialog button { margin: 8px 8px 0 0 }
pre { max-height: 60vh; overflow: auto; white-space: pre-wrap; overflow-wrap: anywhere;
      background: #80808018; padding: 10px; font-size: 13px }
pre:empty { display: none }
td { padding-right: 14px }
td button { margin: 3px 6px 3px 0 }
"""


class CopyScript(BrowserWidget):
    """Puts the text on the clipboard, and shows it.

    It is shown because a browser may refuse the clipboard, as on a page served without HTTPS.
    """

    label = param.String()
    filename = param.String()

    sheet = STYLE
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        let text = "";
        let hasAsked = false;
        function ask() {
            hasAsked = true;
            model.send_msg("ask");
        }
        add(box, "button", {textContent: model.label, className: "opener", onclick: ask});
        const dialog = add(box, "dialog", {ariaLabel: model.label});
        const status = add(dialog, "b");
        const shown = add(dialog, "pre", {tabIndex: 0});
        async function copy() {
            let copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
            if (!copied) {
                const area = add(dialog, "textarea", {value: text});
                area.select();
                copied = document.execCommand("copy");
                area.remove();
            }
            status.textContent = copied ? "Copied to the clipboard." : "Press Copy, or download it.";
        }
        const actions = [["Copy", copy], ["Download", () => save(text, model.filename)]].map(
            ([textContent, onclick]) => add(dialog, "button", {textContent, onclick}));
        add(dialog, "button", {textContent: "Close", onclick: () => dialog.close()});
        model.on("msg:custom", answer => {
            if (!hasAsked) return;  // It is for another view of the same page.
            hasAsked = false;
            text = answer.text ?? "";
            status.textContent = answer.problem ?? "";
            shown.textContent = text.replace(/(unpacked\\('.{40})[^']+/g, "$1…");
            for (const action of actions) action.hidden = !text;
            dialog.showModal();
            if (text) copy();
        });
        return box;
    }
    """

    def __init__(self, make_script: Callable[[], str], label: str, filename: str) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 10), label=label, filename=filename)
        self._make_script = make_script

    def receive(self, _: object) -> None:
        try:
            self.send({"text": self._make_script()})
        except InputError as error:
            self.send({"problem": str(error)})
