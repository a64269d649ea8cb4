"""Files to and from the browser. Nothing here touches the server's disk."""

import io
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, BinaryIO, ClassVar, NamedTuple

import pandas as pd
import param
from panel.custom import JSComponent

from mpsengine import InputError, Samples
from mpsengine.core.errors import collected_warnings
from mpsengine.io.sources import Source
from mpsengine.io.text import put_text
from mpsengine.io.writing import put_grids, put_samples
from mpsengine.sweeps.table import csv_text
from mpsviz.jobs.background import Background, Job
from mpsviz.widgets.copy_script import STYLE

MOST_UPLOAD_BYTES = 500_000_000
MOST_DOWNLOAD_BYTES = 350_000_000  # As base64, that is near the longest string that a browser holds.
GRID_FORMATS = {
    "GSLIB": ".gslib",
    "CSV": ".csv",
    "NumPy": ".npy",
    "TIFF": ".tif",
    "NetCDF": ".nc",
    "VTK": ".vtk",
}


class Offer(NamedTuple):
    title: str
    stem: str
    formats: dict[str, str]  # each with its ending
    write: Callable[[BinaryIO, str], None]


def table_offer(title: str, stem: str, make: Callable[[], pd.DataFrame]) -> Offer:
    return Offer(title, stem, {"CSV": ".csv"}, lambda stream, _: put_text(stream, [csv_text(make())]))


def grid_offer(title: str, stem: str, make: Callable[[], Any]) -> Offer:
    return Offer(title, stem, GRID_FORMATS, lambda stream, ending: put_grids(stream, ending, make()))


def samples_offer(title: str, stem: str, samples: Samples) -> Offer:
    formats = {name: GRID_FORMATS[name] for name in ("CSV", "GSLIB", "VTK")}
    return Offer(title, stem, formats, lambda stream, ending: put_samples(stream, ending, samples))


class Downloads(JSComponent):
    """A button that lists what a page can give. With `direct`, it gives the first at once."""

    label: Any = param.String(default="Download…")
    direct: Any = param.Boolean()

    _stylesheets: ClassVar[list[str]] = [STYLE]
    _esm = """
    export function render({model}) {
        const add = (parent, tag, values) => parent.appendChild(
            Object.assign(document.createElement(tag), values));
        const box = document.createElement("div"), view = Math.random();
        const ask = message => model.send_msg({view, ...message});
        add(box, "button", {textContent: model.label, className: "opener", onclick: () => ask({})});
        const dialog = add(box, "dialog", {ariaLabel: model.label}), list = add(dialog, "table");
        const status = add(dialog, "p", {role: "status"});
        add(dialog, "button", {textContent: "Close", onclick: () => dialog.close()});
        function save({name, data}) {
            const text = atob(data), bytes = new Uint8Array(text.length);
            for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
            const href = URL.createObjectURL(new Blob([bytes], {type: "application/octet-stream"}));
            Object.assign(document.createElement("a"), {href, download: name}).click();
            setTimeout(() => URL.revokeObjectURL(href), 60000);
        }
        model.on("msg:custom", answer => {
            if (answer.view !== view) return;
            if (answer.data) save(answer);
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

    def __init__(self, offers: Callable[[], Sequence[Offer]], **values: Any) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 10), **values)
        self._make_offers, self._background = offers, Background()
        self._offers: Sequence[Offer] = ()

    def _handle_msg(self, data: Any) -> None:
        def answer(note: str = "", **more: Any) -> None:
            self._send_msg({"view": data["view"], "note": note, **more})

        if "offer" in data:
            offer = self._offers[data["offer"]]
            self._background.start(partial(_write, offer, offer.formats[data["format"]], answer))
            return
        self._offers = self._make_offers()
        if self.direct and self._offers:
            self._background.start(
                partial(_write, self._offers[0], next(iter(self._offers[0].formats.values())), answer)
            )
        else:
            listed = [[offer.title, list(offer.formats)] for offer in self._offers]
            answer("" if listed else "There is nothing to download yet.", offers=listed)


def _write(offer: Offer, ending: str, answer: Callable[..., None], job: Job) -> None:
    try:
        with collected_warnings() as warnings:
            offer.write(stream := io.BytesIO(), ending)
        if stream.tell() > MOST_DOWNLOAD_BYTES:
            raise InputError(
                f"That is {stream.tell() / 1e6:,.0f} MB, and a page hands over "
                f"{MOST_DOWNLOAD_BYTES / 1e6:,.0f}. "
                "Choose TIFF or VTK, which are smaller, or use Copy as Python."
            )
    except InputError as error:
        job.show(answer, str(error))
    except Exception as error:
        job.show(answer, f"Something went wrong: {error!r}.")
        raise
    else:
        job.show(
            partial(
                answer,
                " ".join(warnings),
                name=offer.stem + ending,
                data=b64encode(stream.getbuffer()).decode(),
            )
        )


class Dropper(JSComponent):
    """Takes files in pieces, each sent once the last is answered, so that the limit holds throughout."""

    _stylesheets: ClassVar[list[str]] = [
        """
        label { display: block; padding: 16px; border: 2px dashed #808080; border-radius: 8px;
                cursor: pointer; text-align: center; font-size: 16px }
        label:hover, label.over, label:focus-within { background: #80808022; border-color: #1976d2 }
        input { position: absolute; width: 1px; opacity: 0 }
        div div { font-size: 13px; min-height: 18px; margin-top: 4px }
        """
    ]
    _esm = """
    export function render({model}) {
        const add = (parent, tag, values) => parent.appendChild(
            Object.assign(document.createElement(tag), values));
        const box = document.createElement("div"), PIECE = 3e6, view = Math.random();
        const zone = add(box, "label", {textContent: "Drop files here, or click to choose them"});
        const input = add(zone, "input", {type: "file", multiple: true});
        const hint = "Images, samples, drill-hole tables, archives of them, or a saved workspace.";
        const status = add(zone, "div", {textContent: hint});
        let answered = () => {}, queue = Promise.resolve();
        model.on("msg:custom", answer => answer.view === view && answered(answer.problem));
        const ask = message => new Promise(done => { answered = done; model.send_msg({view, ...message}) });
        const encoded = piece => new Promise((done, fail) => {
            const reader = new FileReader();
            reader.onload = () => done(reader.result.split(",")[1] ?? "");
            reader.onerror = fail;
            reader.readAsDataURL(piece);
        });
        async function send(files) {
            const problems = [];
            for (const file of files) {
                for (let at = 0; at === 0 || at < file.size; at += PIECE) {
                    status.textContent = `Sending ${file.name}: ${Math.round(100 * at / (file.size || 1))}%`;
                    const problem = await encoded(file.slice(at, at + PIECE)).then(
                        data => ask({name: file.name, size: file.size, at, data}),
                        () => `${file.name} cannot be read. If it is a folder, drop its files.`);
                    if (problem) { problems.push(problem); break }
                }
            }
            status.textContent = problems.join(" ") || hint;
            status.style.color = problems.length ? "#d32f2f" : "";
        }
        const take = files => { queue = queue.then(() => send(files)) };
        input.onchange = () => { take([...input.files]); input.value = "" };
        zone.ondragover = event => { event.preventDefault(); zone.className = "over" };
        zone.ondragleave = () => { zone.className = "" };
        zone.ondrop = event => {
            event.preventDefault();
            event.stopPropagation();
            zone.className = "";
            take([...event.dataTransfer.files]);
        };
        return box;
    }
    """

    def __init__(self, on_file: Callable[[Source], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(8, 10))
        self._on_file, self._received = on_file, bytearray()

    def _handle_msg(self, data: Any) -> None:
        try:
            self._take(str(data["name"])[:255], data["size"], data["at"], b64decode(data["data"]))
            problem = ""
        except InputError as error:
            problem, self._received = str(error), bytearray()
        self._send_msg({"view": data["view"], "problem": problem})

    def _take(self, name: str, size: int, at: int, piece: bytes) -> None:
        if size > MOST_UPLOAD_BYTES:
            raise InputError(f"{name} is over the limit of {MOST_UPLOAD_BYTES / 1e6:,.0f} MB. Zip it first.")
        self._received = self._received if at else bytearray()
        if at != len(self._received) or at + len(piece) > size:
            raise InputError(f"{name} did not arrive whole. Drop it again.")
        self._received += piece
        if len(self._received) == size:
            whole, self._received = bytes(self._received), bytearray()
            self._on_file(Source(name, whole))
