// Saves any figure as a picture for a paper. Bokeh's own tool gives the screen's few pixels, in its theme.
// The figure is copied, and the copy is drawn out of sight, dark on white, at four times the resolution.
// That rests on BokehJS's `clone`, `require` and `export`; if they fail, the button says so.
const SHARPNESS = 4;
const PAPER_WIDTH = 560;
const INK = "#1a1a1a";
const FONT = "Helvetica, Arial, sans-serif";

// Bokeh's own copier stops at its caches, and copies a model anew wherever it is mentioned.
function copyOf(original) {
    const {Cloner, is_Cloneable} = Bokeh.require("core/util/cloneable");
    const copies = new Map();
    class Copier extends Cloner {
        clone(part) {
            if (part?.type === "CustomJS") return new part.constructor(); // It would lead to other figures.
            if ([Array, Object, Map, Set].includes(part?.constructor)) return super.clone(part);
            if (!is_Cloneable(part) || ArrayBuffer.isView(part)) return part;
            if (!copies.has(part)) copies.set(part, super.clone(part));
            return copies.get(part);
        }
    }
    return new Copier().clone(original);
}

async function drawnForPaper(view) {
    const figure = copyOf(view.model);
    const {width, height} = view.el.getBoundingClientRect();
    const scale = Math.min(PAPER_WIDTH / width, 1.25);
    figure.setv({
        width: Math.round(width * scale),
        height: Math.round(Math.max(height * scale, Math.min(height, 200))),
        sizing_mode: "fixed",
        styles: {},
        toolbar_location: null,
        js_property_callbacks: {},
        js_event_callbacks: {},
        background_fill_color: "white",
        border_fill_color: "white",
        border_fill_alpha: 1,
        min_border_right: 18,
    });
    for (const axis of [...figure.left, ...figure.below])
        axis.setv({
            axis_label_text_color: INK,
            major_label_text_color: INK,
            axis_line_color: INK,
            major_tick_line_color: INK,
            axis_line_alpha: 1,
            major_tick_line_alpha: 1,
            axis_label_text_font: FONT,
            major_label_text_font: FONT,
            axis_label_text_font_size: "13px",
            major_label_text_font_size: "12px",
        });
    for (const grid of figure.center) if (grid.grid_line_color) grid.grid_line_color = "#e0e0e0";
    const hiddenBox = add(document.body, "div", {style: "position: fixed; left: -10000px; top: 0"});
    const paper = new (Bokeh.require("document").Document)();
    const ratio = Object.getOwnPropertyDescriptor(window, "devicePixelRatio");
    paper.add_root(figure);
    let copy;
    try {
        Object.defineProperty(window, "devicePixelRatio", {value: SHARPNESS, configurable: true});
        [copy] = (await Bokeh.require("embed/standalone").add_document_standalone(paper, hiddenBox)).roots;
        await copy.ready;
        return copy.export("png").canvas;
    } finally {
        Object.defineProperty(window, "devicePixelRatio", ratio);
        copy?.remove();
        hiddenBox.remove();
        Bokeh.documents.splice(0, Infinity, ...Bokeh.documents.filter(doc => doc !== paper));
    }
}

// Gives a drawing with a key under it. Each entry is a label, with one colour or with the colours of a ramp.
function withKey(drawing, key) {
    const ROW_HEIGHT = 20;
    const MARGIN = 12;
    const canvas = document.createElement("canvas");
    const pen = canvas.getContext("2d");
    pen.font = `12px ${FONT}`;
    let x = MARGIN;
    let y = drawing.height / SHARPNESS + 4;
    const entries = [];
    for (const [label, ...colors] of key) {
        const swatchWidth = colors.length > 1 ? 110 : 13;
        const entryWidth = swatchWidth + pen.measureText(label).width + 20;
        if (x > MARGIN && x + entryWidth > drawing.width / SHARPNESS) {
            x = MARGIN;
            y += ROW_HEIGHT;
        }
        entries.push({label, colors, swatchWidth, left: x, top: y});
        x += entryWidth;
    }
    const height = key.length ? y + ROW_HEIGHT : y;
    Object.assign(canvas, {width: drawing.width, height: Math.round(SHARPNESS * height)});
    pen.fillStyle = "white";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(drawing, 0, 0);
    pen.scale(SHARPNESS, SHARPNESS);
    pen.font = `12px ${FONT}`; // Resizing the canvas has reset it.
    for (const {label, colors, swatchWidth, left, top} of entries) {
        const ramp = pen.createLinearGradient(left, 0, left + swatchWidth, 0);
        colors.forEach((color, index) => ramp.addColorStop(index / Math.max(colors.length - 1, 1), color));
        pen.fillStyle = ramp;
        pen.fillRect(left, top, swatchWidth, 13);
        pen.fillStyle = INK;
        pen.fillText(label, left + swatchWidth + 5, top + 11);
    }
    return canvas;
}

// One button follows the pointer from figure to figure. An element with `forPaper` draws itself.
function offerPictures(frame) {
    const button = add(frame, "button", {className: "save", hidden: true});
    let figure;
    // No `pointerover` leaves a shadow root when the pointer moves within it.
    const follow = event => {
        const path = event.composedPath();
        const pointedAt = path.find(element => element.forPaper || element.classList?.contains("bk-Figure"));
        if (path.includes(button) || (pointedAt === figure && !button.hidden)) return;
        figure = pointedAt;
        button.hidden = !figure;
        button.textContent = "Save picture";
        if (!figure) return;
        const figureBox = figure.getBoundingClientRect();
        const frameBox = frame.getBoundingClientRect();
        button.style.right = `${frameBox.right - figureBox.right + 2}px`;
        button.style.bottom = `${Math.max(frameBox.bottom - figureBox.bottom, 0) + 2}px`;
    };
    for (const kind of ["pointermove", "pointerdown"]) frame.addEventListener(kind, follow);
    for (const kind of ["pointerleave", "wheel"])
        frame.addEventListener(
            kind,
            event => {
                if (event.pointerType !== "touch") button.hidden = true;
            },
            {passive: true},
        );
    button.onclick = async () => {
        try {
            const view = [...Bokeh.index.all_views()].find(view => view.el === figure);
            const {drawing, key, name} = figure.forPaper?.(SHARPNESS, PAPER_WIDTH) ?? {
                drawing: await drawnForPaper(view),
                key: view.model.tags.find(Array.isArray) ?? [],
                name: view.model.name,
            };
            withKey(drawing, key).toBlob(picture => save(picture, `${name}.png`));
        } catch (error) {
            button.textContent = `The picture could not be made: ${error.message}`;
        }
    };
}
