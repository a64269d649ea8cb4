// The part of an explorer's output that is saved with a notebook. It tells Python when it has been drawn,
// sends it a picture of the explorer whenever that rests, and says when the kernel is gone.
const REST_MILLISECONDS = 1500;
const GONE = "The kernel is gone, so these controls do nothing. Run this cell again.";

// Paints the boxes, canvases and words under an element, as far as they are in view.
function paint(pen, node) {
    if (node.nodeType === Node.TEXT_NODE) return paintWords(pen, node);
    if (!(node instanceof HTMLElement) || node.hidden) return;
    const style = getComputedStyle(node);
    if (style.display === "none" || style.opacity === "0" || node.tagName === "STYLE") return;
    if (style.clip !== "auto") return; // It is there for screen readers only.
    const box = node.getBoundingClientRect();
    pen.save();
    pen.globalAlpha *= style.opacity;
    pen.fillStyle = style.backgroundColor;
    pen.beginPath();
    pen.roundRect(box.x, box.y, box.width, box.height, parseFloat(style.borderRadius) || 0);
    pen.fill();
    if (style.overflowY !== "visible") pen.clip();
    if (node instanceof HTMLCanvasElement && node.width && node.height)
        pen.drawImage(node, box.x, box.y, box.width, box.height);
    for (const child of (node.shadowRoot ?? node).childNodes) paint(pen, child);
    pen.restore();
}

function paintWords(pen, node) {
    const style = getComputedStyle(node.parentElement ?? node.parentNode.host);
    const range = document.createRange();
    Object.assign(pen, {font: style.font, fillStyle: style.color, textBaseline: "middle"});
    for (const word of node.data.matchAll(/\S+/g)) {
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        const box = range.getClientRects()[0];
        if (box?.width && style.visibility === "visible")
            pen.fillText(word[0], box.x, box.y + box.height / 2, box.width);
    }
}

function pictureOf(element) {
    const {x, y, width, height} = element.getBoundingClientRect();
    if (!width || !height) return null;
    const canvas = Object.assign(document.createElement("canvas"), {width, height});
    const pen = canvas.getContext("2d");
    pen.fillStyle = "white";
    pen.fillRect(0, 0, width, height);
    pen.translate(-x, -y);
    paint(pen, element);
    return canvas.toDataURL("image/jpeg", 0.88).split(",")[1];
}

export function render({model, view}) {
    const doc = view.model.document;
    const note = Object.assign(document.createElement("p"), {role: "alert", hidden: true, textContent: GONE});
    const managers = doc.roots().filter(root => root.type.endsWith("CommManager"));
    // The browser must not send Python's own changes back. A late echo would undo a newer change.
    for (const manager of managers.filter(manager => manager._document_changed)) {
        const forward = manager._document_changed.bind(manager);
        manager._document_changed = event => event.sync && forward(event);
    }
    const explorer = () => view.parent.child_views[1]?.el;
    let timer;
    let lastPicture;
    function sendPicture() {
        const picture = explorer() && note.hidden && pictureOf(explorer());
        if (!picture || picture === lastPicture) return;
        lastPicture = picture;
        model.send_msg(picture);
    }
    doc.on_change(event => {
        if (event.kind === "MessageSent") return;
        clearTimeout(timer);
        timer = setTimeout(sendPicture, REST_MILLISECONDS);
    });
    // The rule that hides the saved picture lives in this output, and so goes with it.
    model.on("picture_class", () => {
        const rule = `.${model.picture_class}, .jp-OutputArea-child:has(.${model.picture_class}) {display: none}`;
        add(view.root.el.parentNode, "style", {textContent: rule});
    });
    // JupyterLab forgets an output's kernel when that restarts or dies.
    const hasKernel = () => managers.some(manager => window.PyViz?.kernels?.[manager.plot_id]);
    let hadKernel = false;
    const watch = setInterval(() => {
        hadKernel ||= hasKernel();
        if (!hadKernel || hasKernel() || !explorer()) return;
        note.hidden = false;
        explorer().inert = true;
        explorer().style.opacity = 0.55;
        clearInterval(watch);
    }, 500);
    model.on("remove", () => {
        clearInterval(watch);
        clearTimeout(timer);
    });
    setTimeout(() => (model.drawn = true));
    return note;
}
