"""A table that sorts in the browser. Tabulator would fetch its styles from another host in a notebook."""

import math
from collections.abc import Callable, Iterable, Sequence

import param

from mpsviz.compat.components import BrowserWidget

# What a cell sorts by, and its text. None sorts last.
Cell = tuple[float | str | None, str]


class SortableTable(BrowserWidget):
    """A table whose columns sort, and whose rows may be picked. Cells are set as text, never as markup."""

    content = param.Dict(default={"title": "", "header": [], "hints": [], "rows": []})
    order = param.List(default=[0, 1], doc="The column to sort by, and 1 for ascending or -1.")
    selected = param.Integer(default=-1, doc="The number of the marked row; -1 if rows cannot be picked.")

    sheet = """
        div { max-height: 380px; overflow: auto }
        table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
        th, td { padding: 3px 9px; text-align: right; border-bottom: 1px solid #80808055 }
        td { white-space: nowrap }
        tr > :first-child { text-align: left }
        button { all: unset; cursor: pointer; font-weight: 700 }
        button:focus-visible { outline: 2px solid }
        tr[tabindex] { cursor: pointer }
        tr[aria-selected=true] { background: #1976d233 }
        """
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        function draw() {
            const {title, header, hints, rows} = model.content;
            const [column, sign] = model.order;
            const table = document.createElement("table");
            const head = table.createTHead().insertRow();
            table.setAttribute("aria-label", title);
            const arrow = sign > 0 ? "\\u00a0▲" : "\\u00a0▼";
            header.forEach((name, index) => {
                add(add(head, "th", {}), "button", {
                    textContent: index === column ? name + arrow : name,
                    title: hints[index],
                    onclick: () => { model.order = [index, index === column ? -sign : 1] },
                });
            });
            function compare(firstRow, secondRow) {
                const first = rows[firstRow][column]?.[0] ?? null;
                const second = rows[secondRow][column]?.[0] ?? null;
                if (first === second) return 0;
                if (first === null) return 1;
                if (second === null) return -1;
                return first > second ? sign : -sign;
            }
            const body = table.createTBody();
            for (const number of [...rows.keys()].sort(compare)) {
                const row = body.insertRow();
                for (const [, text] of rows[number]) row.insertCell().textContent = text;
                if (model.selected < 0) continue;
                row.tabIndex = 0;
                row.setAttribute("aria-selected", number === model.selected);
                row.onclick = () => { model.selected = number };
                row.onkeydown = event => { if (event.key === "Enter") row.click() };
            }
            const focusable = () => [...box.querySelectorAll("button, tr[tabindex]")];
            const focused = focusable().indexOf(box.getRootNode().activeElement);
            box.replaceChildren(table);
            focusable()[focused]?.focus({preventScroll: true});
            const marked = box.querySelector("[aria-selected=true]");
            if (marked && focused < 0) box.scrollTop = marked.offsetTop - box.clientHeight / 2;
        }
        model.on(["content", "order", "selected"], draw);
        draw();
        return box;
    }
    """

    def __init__(self, on_pick: Callable[[int], None] | None = None, **options: object) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 10), **options)
        if on_pick is not None:
            self.param.watch(lambda event: on_pick(event.new), "selected")

    def fill(self, title: str, columns: Iterable[tuple[str, str, Sequence[Cell]]]) -> None:
        """Set the content. Each column is a name, a hint, and its cells."""
        header, hints, cells = zip(*columns, strict=True)
        rows = [[list(cell) for cell in row] for row in zip(*cells, strict=True)]
        self.content = {"title": title, "header": list(header), "hints": list(hints), "rows": rows}


def number_cells(values: Iterable[float], style: str = ".3f", absent: str = "–") -> list[Cell]:
    return [(None, absent) if math.isnan(value) else (float(value), f"{value:{style}}") for value in values]
