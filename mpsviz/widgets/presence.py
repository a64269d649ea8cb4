"""Tells the visitor when the server is out of reach, and the server when the visitor leaves."""

from collections.abc import Callable

import param

from mpsviz.compat.components import BrowserWidget, Received


class Presence(BrowserWidget):
    """Once the server answers again it reloads the page, which brings the project back as it then is."""

    warns = param.Boolean(doc="Whether the browser asks before the page is left.")

    sheet = """
        dialog { max-width: 460px; border: none; border-left: 6px solid #ed8c02; border-radius: 6px;
                 font-size: 16px; line-height: 22px; outline: none }
        dialog::backdrop { background: #0006 }
        """
    code = """
    const BEAT = 10000, MOST_MISSED = 3;
    export function render({model, view}) {
        const dialog = Object.assign(document.createElement("dialog"), {
            role: "alertdialog", oncancel: event => event.preventDefault(),
            textContent: "The connection to the server is lost, so this page does nothing for now. "
                + "It keeps trying, and will go on with your project as soon as the server answers.",
        });
        let missed = 0, isClosed = false, isReloading = false, isTrying = false;
        async function reconnect() {
            if (isTrying) return;
            isTrying = true;
            // Any file of the server's will do. The app's own address would start a session.
            const script = [...document.scripts].map(each => each.src).find(src => src.includes("/static/"));
            while (!isReloading && (isClosed || missed >= MOST_MISSED)) {
                await new Promise(resume => setTimeout(resume, 1500));
                const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000)};
                const answer = await fetch(script ?? location.href, options).catch(() => null);
                if (!isClosed && missed < MOST_MISSED) break;
                if (!dialog.open) dialog.showModal();
                // A server that was only busy gets a moment to answer the last beat as well.
                if (answer?.ok && !isClosed) await new Promise(resume => setTimeout(resume, 3000));
                isReloading = Boolean(answer?.ok) && (isClosed || missed >= MOST_MISSED);
                if (isReloading) location.reload();
            }
            isTrying = false;
        }
        view.model.document.on_event("connection_lost", () => {
            isClosed = true;
            if (!dialog.open && !isLeaving) dialog.showModal();
            if (!isLeaving) reconnect();
        });
        // After a sleep, a dead connection may still look open.
        setInterval(() => {
            if (!isClosed) model.send_msg("here");
            if (++missed >= MOST_MISSED) reconnect();
        }, BEAT);
        model.on("msg:custom", () => { missed = 0, dialog.close() });
        let isLeaving = false;
        addEventListener("beforeunload", event => model.warns && !isReloading && event.preventDefault());
        addEventListener("pagehide", () => { isLeaving = true, isClosed || model.send_msg("leaving") });
        addEventListener("pageshow", event => event.persisted && location.reload());
        model.send_msg("here");
        return dialog;
    }
    """

    def __init__(self, on_news: Callable[[bool], None]) -> None:
        """`on_news` gets whether the visitor is still there."""
        super().__init__(width=0, height=0, margin=0)
        self._on_news = on_news

    def receive(self, data: Received) -> None:
        self._on_news(data == "here")
        if data == "here":
            self.send({})
