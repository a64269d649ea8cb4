// Saves any figure as a picture for a paper. Bokeh's own tool gives the screen's few pixels, in its theme.
// The figure is copied, and the copy is drawn out of sight, dark on white, at four times the resolution.
// That rests on BokehJS's `clone`, `require` and `export`; if they fail, the button says so.
const SHARPNESS = 4,
    PAPER_WIDTH = 560,
    INK = "#1a1a1a",
    FONT = "Helvetica, Arial, sans-serif";

// Bokeh's own copier stops at its caches, and copies a model anew wherever it is mentioned.
function copyOf(original) {
    const {Cloner, is_Cloneable} = Bokeh.require("core/util/cloneable"),
        copies = new Map();
    class Copier extends Cloner {
        clone(each) {
            if (each?.type === "CustomJS") return new each.constructor(); // It would lead to other figures.
            if ([Array, Object, Map, Set].includes(each?.constructor)) return super.clone(each);
            if (!is_Cloneable(each) || ArrayBuffer.isView(each)) return each;
            if (!copies.has(each)) copies.set(each, super.clone(each));
            return copies.get(each);
        }
    }
    return new Copier().clone(original);
}

async function drawnForPaper(view) {
    const figure = copyOf(view.model),
        {width, height} = view.el.getBoundingClientRect();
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
    const room = add(document.body, "div", {style: "position: fixed; left: -10000px; top: 0"});
    const paper = new (Bokeh.require("document").Document)();
    const ratio = Object.getOwnPropertyDescriptor(window, "devicePixelRatio");
    paper.add_root(figure);
    let copy;
    try {
        Object.defineProperty(window, "devicePixelRatio", {value: SHARPNESS, configurable: true});
        [copy] = (await Bokeh.require("embed/standalone").add_document_standalone(paper, room)).roots;
        await copy.ready;
        return copy.export("png").canvas;
    } finally {
        Object.defineProperty(window, "devicePixelRatio", ratio);
        (copy?.remove(), room.remove());
        Bokeh.documents.splice(0, Infinity, ...Bokeh.documents.filter(each => each !== paper));
    }
}

// Each entry of a key is a label, with one colour or with the colours of a ramp.
function withKey(drawing, key) {
    const canvas = document.createElement("canvas"),
        pen = canvas.getContext("2d"),
        ROW = 20;
    pen.font = `12px ${FONT}`;
    let x = 12,
        y = drawing.height / SHARPNESS + 4;
    const placed = key.map(([label, ...colors]) => {
        const swatch = colors.length > 1 ? 110 : 13,
            length = swatch + pen.measureText(label).width + 20;
        if (x > 12 && x + length > drawing.width / SHARPNESS) ((x = 12), (y += ROW));
        return {label, colors, swatch, left: (x += length) - length, top: y};
    });
    Object.assign(canvas, {width: drawing.width, height: Math.round(SHARPNESS * (y + (key.length && ROW)))});
    ((pen.fillStyle = "white"), pen.fillRect(0, 0, canvas.width, canvas.height));
    pen.drawImage(drawing, 0, 0);
    (pen.scale(SHARPNESS, SHARPNESS), (pen.font = `12px ${FONT}`));
    for (const {label, colors, swatch, left, top} of placed) {
        const fill = pen.createLinearGradient(left, 0, left + swatch, 0);
        colors.forEach((color, at) => fill.addColorStop(at / Math.max(colors.length - 1, 1), color));
        ((pen.fillStyle = fill), pen.fillRect(left, top, swatch, 13));
        ((pen.fillStyle = INK), pen.fillText(label, left + swatch + 5, top + 11));
    }
    return canvas;
}

// One button follows the pointer from figure to figure. An element with `forPaper` draws itself.
function offerPictures(frame) {
    const WORDS = "Save picture",
        button = add(frame, "button", {className: "save", hidden: true});
    let figure;
    // No `pointerover` leaves a shadow root when the pointer moves within it.
    const follow = event => {
        const path = event.composedPath();
        const found = path.find(each => each.forPaper || each.classList?.contains("bk-Figure"));
        if (path.includes(button) || (found === figure && !button.hidden)) return;
        ((figure = found), (button.hidden = !found), (button.textContent = WORDS));
        if (!found) return;
        const own = found.getBoundingClientRect(),
            around = frame.getBoundingClientRect();
        button.style.right = `${around.right - own.right + 2}px`;
        button.style.bottom = `${Math.max(around.bottom - own.bottom, 0) + 2}px`;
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
            const view = [...Bokeh.index.all_views()].find(each => each.el === figure);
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
