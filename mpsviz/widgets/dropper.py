"""Files from the browser. Nothing here touches the server's disk."""

from base64 import b64decode
from collections.abc import Callable
from typing import TypedDict

from mpsengine import InputError
from mpsengine.frontend.reading import Source
from mpsviz.compat.components import BrowserWidget

MOST_UPLOAD_BYTES = 500_000_000


class FilePiece(TypedDict):
    """What the browser sends of a file at a time."""

    view: float  # Tells the views of one page apart.
    name: str
    size: int  # of the whole file
    at: int  # the number of bytes before this piece
    data: str  # in base64


class Dropper(BrowserWidget):
    """Takes files in pieces, each sent once the last is answered, so that the limit holds throughout."""

    sheet = """
        label { display: block; padding: 16px; border: 2px dashed #808080; border-radius: 8px;
                cursor: pointer; text-align: center; font-size: 16px }
        label:hover, label.over, label:focus-within { background: #80808022; border-color: #1976d2 }
        input { position: absolute; width: 1px; opacity: 0 }
        div div { font-size: 13px; min-height: 18px; margin-top: 4px }
        """
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        const PIECE = 3e6;
        const view = Math.random();
        const zone = add(box, "label", {textContent: "Drop files here, or click to choose them"});
        const input = add(zone, "input", {type: "file", multiple: true});
        const hint = "Images, samples, drill-hole tables, archives of them, or a saved workspace.";
        const status = add(zone, "div", {textContent: hint});
        let answered = () => {};
        let queue = Promise.resolve();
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
        function take(files) {
            // A box that is hidden while it has the focus would ignore its last text from then on.
            let focused = document.activeElement;
            while (focused?.shadowRoot?.activeElement) focused = focused.shadowRoot.activeElement;
            if (focused?.type === "text") focused.blur();
            queue = queue.then(() => send(files));
        }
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
        self._on_file = on_file
        self._received = bytearray()

    def receive(self, piece: FilePiece) -> None:
        problem = ""
        try:
            self._take(str(piece["name"])[:255], piece["size"], piece["at"], b64decode(piece["data"]))
        except InputError as error:
            problem = str(error)
            self._received = bytearray()
        self.send({"view": piece["view"], "problem": problem})

    def _take(self, name: str, size: int, offset: int, content: bytes) -> None:
        if size > MOST_UPLOAD_BYTES:
            raise InputError(f"{name} is over the limit of {MOST_UPLOAD_BYTES / 1e6:,.0f} MB. Zip it first.")
        if offset == 0:
            self._received = bytearray()
        if offset != len(self._received) or offset + len(content) > size:
            raise InputError(f"{name} did not arrive whole. Drop it again.")
        self._received += content
        if len(self._received) == size:
            whole_file = bytes(self._received)
            self._received = bytearray()
            self._on_file(Source(name, whole_file))
