"""The workbench's navigation: the pages in the order of the work, each with how far it has come."""

import param

from mpsviz.compat.components import BrowserWidget


class Steps(BrowserWidget):
    """A button for each page. Each change of page is a step in the browser's history.

    A step holds only the page's title, so Back and Forward take no setting back.
    """

    options = param.List(item_type=str, doc="The pages' titles.")
    value = param.String(doc="The title of the page on show.")
    numbered = param.List(item_type=str, doc="The titles of those that are steps of the work.")
    is_ready = param.Boolean(default=True, doc="Until it is, a change of page waits in the browser.")
    standings = param.Dict(default={}, doc='"done" or "stale" by title, for the pages that have a result.')

    sheet = """
        nav { display: flex; align-items: center; overflow-x: auto; scrollbar-width: none; color: #fff }
        button { all: unset; display: flex; align-items: center; gap: 6px; cursor: pointer; padding: 6px 10px;
                 white-space: nowrap; border-radius: 16px; font-size: 14px; font-weight: 500 }
        button:hover { background: #ffffff26 }
        button:focus-visible { outline: 2px solid; outline-offset: -2px }
        button[aria-current] { background: #fff; color: #123047 }
        i { width: 16px; height: 16px; border: 1px solid; border-radius: 50%; text-align: center;
            font: 700 11px/16px sans-serif }
        .done i { background: #7fd6a4; border-color: #7fd6a4; color: #123047 }
        .stale i { background: #ffc247; border-color: #ffc247; color: #123047 }
        hr { flex: none; border: none; background: #ffffff66; width: 1px; height: 22px; margin: 0 8px }
        hr.next { width: 8px; height: 1px; margin: 0 }
        """
    code = """
    const SIGNS = {done: "✓", stale: "!"};
    const HINTS = {done: "Done.", stale: "Stale: its data or its settings have changed since its result."};
    // Gives the function that turns to a page, now or as soon as the server is ready.
    function pageTurner(model) {
        let awaited = null;
        model.on("is_ready", () => {
            if (awaited !== null) model.value = awaited;
        });
        return title => {
            if (model.is_ready) model.value = title;
            else awaited = title;
        };
    }
    function followHistory(model, turnTo) {
        const renameStep = () => history.replaceState({page: model.value}, "");
        function goToStep() {
            const title = history.state?.page;
            // If its page is no longer offered, adding a step in its place would trap the Back button.
            if (model.options.includes(title)) turnTo(title);
            else renameStep();
        }
        renameStep();
        // The address stays until the server has written the new one, so a reload always finds the project.
        model.on("value", () => {
            if (history.state?.page !== model.value) history.pushState({page: model.value}, "");
        });
        addEventListener("popstate", goToStep);
        model.on("remove", () => removeEventListener("popstate", goToStep));
    }
    export function render({model}) {
        const turnTo = pageTurner(model);
        followHistory(model, turnTo);
        const bar = Object.assign(document.createElement("nav"), {ariaLabel: "Pages"});
        let buttons = [];
        function mark() {
            for (const button of buttons) {
                const title = button.ariaLabel;
                const standing = model.standings[title];
                const badge = button.firstChild;
                Object.assign(button, {className: standing ?? "", title: HINTS[standing] ?? ""});
                button.ariaCurrent = title === model.value ? "page" : null;
                const number = model.numbered.indexOf(title) + 1;
                badge.textContent = SIGNS[standing] ?? number;
                badge.hidden = !number && standing !== "stale";
            }
        }
        function build() {
            bar.replaceChildren();
            buttons = model.options.map((title, index) => {
                const isStep = model.numbered.includes(title);
                const followsStep = model.numbered.includes(model.options[index - 1]);
                if (index > 0 && (isStep || followsStep))
                    add(bar, "hr", {className: isStep && followsStep ? "next" : "", ariaHidden: true});
                const button = add(bar, "button", {ariaLabel: title, onclick: () => turnTo(title)});
                add(button, "i", {});
                button.append(title);
                return button;
            });
            mark();
        }
        model.on(["options", "numbered"], build);
        model.on(["value", "standings"], mark);
        build();
        model.on("value", () => dispatchEvent(new CustomEvent("mpsviz:page", {detail: model.value})));
        const reveal = () => bar.querySelector("[aria-current]")?.scrollIntoView({block: "nearest"});
        model.on("after_render", reveal);
        return bar;
    }
    """
