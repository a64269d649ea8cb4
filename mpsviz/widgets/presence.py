"""Tells the visitor when the server is out of reach, and the server when the visitor leaves."""

from collections.abc import Callable

import param

from mpsviz.compat.components import BrowserWidget


class Presence(BrowserWidget):
    """Watches the connection. Once the server answers again, it reloads the page."""

    promise = param.String(doc="What it says will happen to the project, once the connection is lost.")
    warns = param.Boolean(doc="Whether the browser asks before the page is left.")

    sheet = """
        dialog { max-width: 460px; border: none; border-left: 6px solid #ed8c02; border-radius: 6px;
                 font-size: 16px; line-height: 22px; outline: none }
        dialog::backdrop { background: #0006 }
        """
    code = """
    const BEAT_MILLISECONDS = 10000;
    const MOST_MISSED = 3;
    export function render({model, view}) {
        const dialog = Object.assign(document.createElement("dialog"), {
            role: "alertdialog", oncancel: event => event.preventDefault(),
        });
        function word() {
            dialog.textContent = "The connection to the server is lost, so this page does nothing for now. "
                + model.promise;
        }
        model.on("promise", word);
        word();
        let missed = 0;  // The beats that the server has not answered.
        let isClosed = false;
        let isTrying = false;
        let isReloading = false;
        let isLeaving = false;
        const isLost = () => isClosed || missed >= MOST_MISSED;
        const pause = milliseconds => new Promise(resume => setTimeout(resume, milliseconds));
        async function reconnect() {
            if (isTrying) return;
            isTrying = true;
            // Any file of the server's will do. The app's own address would start a session.
            const file = [...document.scripts].find(script => script.src.includes("/static/"))?.src;
            while (!isReloading && isLost()) {
                await pause(1500);
                const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000)};
                const answer = await fetch(file ?? location.href, options).catch(() => null);
                if (!isLost()) break;
                if (!dialog.open) dialog.showModal();
                // A server that was only busy gets a moment to answer the last beat as well.
                if (answer?.ok && !isClosed) await pause(3000);
                isReloading = Boolean(answer?.ok) && isLost();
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
        }, BEAT_MILLISECONDS);
        model.on("msg:custom", () => {
            missed = 0;
            dialog.close();
        });
        addEventListener("beforeunload", event => {
            if (model.warns && !isReloading) event.preventDefault();
        });
        addEventListener("pagehide", () => {
            isLeaving = true;
            if (!isClosed) model.send_msg("leaving");
        });
        addEventListener("pageshow", event => event.persisted && location.reload());
        model.send_msg("here");
        return dialog;
    }
    """

    def __init__(self, on_news: Callable[[bool], None]) -> None:
        """`on_news` gets whether the visitor is still there."""
        super().__init__(width=0, height=0, margin=0)
        self._on_news = on_news

    def receive(self, news: str) -> None:
        is_here = news == "here"
        self._on_news(is_here)
        if is_here:
            self.send({})
