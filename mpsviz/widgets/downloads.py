"""Files for the browser to save. Nothing here touches the server's disk."""

import codecs
import io
from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import partial
from typing import NotRequired, TypedDict

import param

from mpsengine import InputError
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.wording import collected_warnings
from mpsviz.app.jobs.background import Background, Job
from mpsviz.compat.components import BrowserWidget
from mpsviz.widgets.copy_script import STYLE

MOST_DOWNLOAD_BYTES = 350_000_000  # As base64, that is near the longest string that a browser holds.


class DownloadMessage(TypedDict):
    """What the browser asks for: the list of offers, or else one of those by its number, in a format."""

    view: float  # Tells the views of one page apart.
    offer: NotRequired[int]
    format: NotRequired[str]


class Downloads(BrowserWidget):
    """A button that lists what a page can give. With `direct`, it gives the first at once."""

    label = param.String(default="Download…")
    direct = param.Boolean()

    sheet = STYLE
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        const view = Math.random();
        const ask = message => model.send_msg({view, ...message});
        add(box, "button", {textContent: model.label, className: "opener", onclick: () => ask({})});
        const dialog = add(box, "dialog", {ariaLabel: model.label});
        const list = add(dialog, "table");
        const status = add(dialog, "p", {role: "status"});
        add(dialog, "button", {textContent: "Close", onclick: () => dialog.close()});
        function saveFile({name, data}) {
            const text = atob(data);
            const bytes = new Uint8Array(text.length);
            for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
            save(bytes, name);
        }
        model.on("msg:custom", answer => {
            if (answer.view !== view) return;
            if (answer.data) saveFile(answer);
            status.textContent = answer.note;
            if (answer.offers) list.replaceChildren();
            answer.offers?.forEach(([title, formats], offer) => {
                const row = list.insertRow();
                row.insertCell().textContent = title;
                const cell = row.insertCell();
                for (const format of formats) add(cell, "button", {
                    textContent: format, ariaLabel: `${title} as ${format}`,
                    onclick: () => { status.textContent = "Writing…"; ask({offer, format}) },
                });
            });
            if ((answer.offers || answer.note) && !dialog.open) dialog.showModal();
        });
        return box;
    }
    """

    def __init__(self, offers: Callable[[], Sequence[Offer]], **options: object) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 10), **options)
        self._make_offers = offers
        self._background = Background()
        self.on_sent: Callable[[], None] = lambda: None
        self._offers: Sequence[Offer] = ()

    def receive(self, message: DownloadMessage) -> None:
        view = message["view"]
        if "offer" in message:
            offer = self._offers[message["offer"]]
            self._background.start(partial(self._write, view, offer, offer.formats[message["format"]]))
            return
        self._offers = self._make_offers()
        if self.direct and self._offers:
            offer = self._offers[0]
            self._background.start(partial(self._write, view, offer, next(iter(offer.formats.values()))))
        else:
            listing = [[offer.title, list(offer.formats)] for offer in self._offers]
            note = "" if listing else "There is nothing to download yet."
            self.send({"view": view, "note": note, "offers": listing})

    def _write(self, view: float, offer: Offer, ending: str, job: Job) -> None:
        try:
            with collected_warnings() as warnings:
                content = _encoded_file(offer, ending)
        except InputError as error:
            job.show(self.send, {"view": view, "note": str(error)})
        except Exception as error:
            job.show(self.send, {"view": view, "note": f"Something went wrong: {error!r}."})
            raise
        else:
            job.show(self._send_file, view, offer.stem + ending, content, " ".join(dict.fromkeys(warnings)))

    def _send_file(self, view: float, name: str, content: str, note: str) -> None:
        self.send({"view": view, "note": note, "name": name, "data": content})
        self.on_sent()


def for_excel(table: bytes) -> bytes:
    """Start a CSV file with the mark without which Excel does not read UTF-8. Plain ASCII needs none."""
    return table if table.isascii() else codecs.BOM_UTF8 + table


def _encoded_file(offer: Offer, ending: str) -> str:
    """Write an offer's file, as base64."""
    stream = io.BytesIO()
    offer.write(stream, ending)
    if stream.tell() > MOST_DOWNLOAD_BYTES:
        raise InputError(
            f"That is {stream.tell() / 1e6:,.0f} MB, and a page hands over {MOST_DOWNLOAD_BYTES / 1e6:,.0f}. "
            "Choose TIFF or VTK, which are smaller, or use Copy as Python."
        )
    content = for_excel(stream.getvalue()) if ending.endswith(".csv") else stream.getbuffer()
    return b64encode(content).decode()
