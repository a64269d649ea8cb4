"""The base of our own browser widgets. Panel documents the names that it uses, yet marks them as private."""

from importlib.resources import files
from typing import Any, ClassVar

from panel.custom import JSComponent

HELPERS = """
const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
function save(content, name) {
    const href = URL.createObjectURL(new Blob([content], {type: "application/octet-stream"}));
    Object.assign(document.createElement("a"), {href, download: name}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
}
"""


def browser_code(package: str, *file_names: str) -> str:
    """Read some of a package's JavaScript files, as one text."""
    return "".join(files(package).joinpath(name).read_text(encoding="utf-8") for name in file_names)


class BrowserWidget(JSComponent):
    """A widget that is written in JavaScript.

    A subclass gives that as `code`, which may call `add` and `save`, and any CSS as `sheet`.
    """

    code: ClassVar[str]
    sheet: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._esm = HELPERS + cls.code
        cls._stylesheets = [cls.sheet] if cls.sheet else []

    def receive(self, message: Any, /) -> None:
        """Take what the code sent with `model.send_msg`. Each subclass states the type of its messages."""

    def send(self, message: dict[str, object]) -> None:
        """Answer the code. Panel has no other way to, so a test fails if this name goes."""
        self._send_msg(message)

    def _handle_msg(self, data: object) -> None:
        self.receive(data)
