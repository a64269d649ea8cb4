// Draws a block model in 3-D with vtk.js. Places are in cells, from the model's south-west bottom corner.
// It follows solid_mesh.js, which makes the faces.
// All views draw through one WebGL context and copy its picture, since a browser allows only a few contexts.
const shared = (window.mpsvizSolids ??= {views: new Set(), groups: {}});
const FIRST_CAMERA = {azimuth: 25, elevation: 35, zoom: 1, across: 0, up: 0};
const radians = degrees => (degrees * Math.PI) / 180;
const OUTLINE = [20, 20, 20];
const GREY = [128, 128, 128];
const channels = color => [1, 3, 5].map(start => parseInt(color.slice(start, start + 2), 16));

function startRenderer(code) {
    // Without these names, the library makes itself a global even beside a notebook's module loader.
    if (!window.vtk) new Function("define", "module", "exports", code)();
    shared.screen = vtk.Rendering.OpenGL.vtkRenderWindow.newInstance();
    shared.window = vtk.Rendering.Core.vtkRenderWindow.newInstance();
    shared.window.addView(shared.screen);
}

function hasWebGL() {
    const context = document.createElement("canvas").getContext("webgl2");
    context?.getExtension("WEBGL_lose_context")?.loseContext();
    return Boolean(context);
}

async function unpacked(text) {
    const bytes = Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Response(stream).arrayBuffer();
}

class SolidView {
    constructor(model, box) {
        this.model = model;
        this.group = shared.groups[model.group] ??= {camera: {...FIRST_CAMERA}, choices: {}};
        const ariaLabel = `3-D view of the ${model.subject}`;
        this.canvas = add(box, "canvas", {tabIndex: 0, role: "img", ariaLabel});
        this.canvas.title =
            "Drag to turn. Shift and drag to move. Scroll to zoom. Double-click to start again.";
        this.key = add(box, "form", {textContent: "Loading the 3-D view…"});
        this.canvas.forPaper = (sharpness, width) => this.forPaper(sharpness, width);
        this.listen();
    }

    // The views of its group, itself among them.
    get fellows() {
        return [...shared.views].filter(view => view.group === this.group);
    }

    redrawGroup() {
        for (const view of this.fellows) view.redraw();
    }

    // One request at a time, so that a moving slider never queues up models.
    ask() {
        if (this.isAsking) return;
        if (!shared.window && !hasWebGL()) return this.model.send_msg({failure: "This browser has no WebGL"});
        if (!shared.window) shared.asker ??= this;
        this.isAsking = true;
        this.model.send_msg({renderer: !shared.window && shared.asker === this});
    }

    async take(answer) {
        if (answer.renderer && !shared.window) startRenderer(answer.renderer);
        const [levels, samples] = await Promise.all([answer.levels, answer.samples].map(unpacked));
        this.data = {
            ...answer,
            levels: new Uint8Array(levels),
            samples: new Int32Array(samples),
            colors: answer.colors.map(channels),
            rockColors: answer.rock_colors.map(channels),
            key: answer.colors,
        };
        this.isAsking = false;
        this.built = null;
        if (answer.version < this.model.version) this.ask();
        for (const view of answer.renderer ? shared.views : this.fellows) view.redraw();
    }

    // What is hidden. The views of a group that have the same key share it.
    get choice() {
        const {labels, limits, commonest} = this.data;
        const isBodies = this.model.mode === "bodies";
        return (this.group.choices[JSON.stringify([labels, limits, isBodies])] ??= {
            hidden: isBodies && labels.length > 1 ? [commonest] : [],
            least: isBodies ? NO_VALUE >> 1 : 0,
        });
    }

    // A checkbox for each rock, or a slider for the least value on show.
    buildKey(choice) {
        const {labels} = this.data;
        this.key.replaceChildren();
        labels.forEach((text, level) => {
            const label = add(this.key, "label", {});
            const onchange = event => {
                choice.hidden = choice.hidden.filter(hiddenLevel => hiddenLevel !== level);
                if (!event.target.checked) choice.hidden.push(level);
                this.redrawGroup();
            };
            add(label, "input", {type: "checkbox", onchange});
            add(label, "i", {});
            label.append(text);
        });
        if (!labels.length) {
            const label = add(this.key, "label", {textContent: "Show from"});
            const oninput = event => {
                choice.least = Number(event.target.value);
                this.redrawGroup();
            };
            add(label, "input", {type: "range", min: 0, max: NO_VALUE - 1, oninput});
            add(label, "output", {});
        }
        add(this.key, "small", {});
    }

    drawKey() {
        const {labels, limits, key, strides} = this.data;
        const choice = this.choice;
        if (this.keyedChoice !== choice) {
            this.keyedChoice = choice;
            this.buildKey(choice);
        }
        this.key.querySelectorAll("input").forEach((input, level) => {
            if (labels.length) {
                input.checked = !choice.hidden.includes(level);
                input.nextSibling.style.background = key[level];
            } else {
                const least = limits[0] + ((limits[1] - limits[0]) * choice.least) / (NO_VALUE - 1);
                input.value = choice.least;
                input.nextSibling.value = Number(least.toPrecision(3));
            }
        });
        this.key.lastChild.textContent = Math.max(...strides) > 1 ? `Thinned by ${strides.join("×")}.` : "";
    }

    // Makes the faces and lines, unless those in the scene are still right.
    build() {
        const {data} = this;
        const {mode, planes} = this.model;
        const {hidden, least} = this.choice;
        const {toward} = this.axes;
        // The corner that is cut away is the one that faces the camera.
        const facing = [Math.sign(toward[0]) || 1, Math.sign(toward[1]) || 1, 1];
        const wanted = JSON.stringify([
            mode,
            hidden,
            least,
            mode !== "bodies" && planes,
            mode === "cut" && facing,
        ]);
        if (this.built === wanted) return;
        this.built = wanted;
        const isOffered = Array.from(
            {length: 256},
            (_, level) =>
                level !== NO_VALUE && (data.labels.length ? !hidden.includes(level) : level >= least),
        );
        const [i, j, k] = planes.map((plane, axis) => Math.floor(plane / data.strides[axis]));
        const isKept = {
            bodies: () => true,
            cut: (x, y, z) => !((x - i) * facing[0] > 0 && (y - j) * facing[1] > 0 && z > k),
            fences: (x, y, z) => x === i || y === j || z === k,
        }[mode];
        const faces = new Mesh(data.size[2]);
        const lines = new Mesh(data.size[2]);
        addSurface(faces, data, (level, x, y, z) => isOffered[level] && isKept(x, y, z));
        addWells(faces, lines, data);
        lines.edges([0, 1, 2], [0, 0, 0], data.size, GREY);
        if (!this.scene) {
            this.scene = vtk.Rendering.Core.vtkRenderer.newInstance();
            shared.window.addRenderer(this.scene);
        }
        this.scene.removeAllViewProps();
        if (faces.points.length) this.scene.addActor(faces.actor(4));
        this.scene.addActor(lines.actor(2));
    }

    // The directions from the model to the camera, and to the right and the top of the screen.
    get axes() {
        const turn = radians(this.group.camera.azimuth);
        const tilt = radians(this.group.camera.elevation);
        const [sin, cos] = [Math.sin(turn), Math.cos(turn)];
        return {
            toward: [sin * Math.cos(tilt), -cos * Math.cos(tilt), Math.sin(tilt)],
            right: [cos, sin, 0],
            top: [-sin * Math.sin(tilt), cos * Math.sin(tilt), Math.cos(tilt)],
        };
    }

    get cell() {
        return this.data.spacing.map((side, axis) => side * (axis < 2 ? 1 : this.model.exaggeration));
    }

    get extent() {
        return this.cell.map((side, axis) => side * this.data.size[axis]);
    }

    // Half the height of the picture. A group has one scale, unless that would make a model tiny.
    halfHeight(shape) {
        const needed = ({extent: [x, y, z]}) =>
            Math.max(Math.hypot(x, y) / shape, 0.6 * Math.hypot(x, y) + z);
        const largest = Math.max(...this.fellows.filter(view => view.data).map(needed));
        return (0.52 * Math.min(largest, 2 * needed(this))) / this.group.camera.zoom;
    }

    paint(canvas, width, height, sharpness, ink) {
        const {toward, right, top} = this.axes;
        const {across, up} = this.group.camera;
        const extent = this.extent;
        const half = this.halfHeight(width / height);
        const far = 2 * Math.hypot(...extent);
        const focus = extent.map((side, axis) => side / 2 - half * (across * right[axis] + up * top[axis]));
        const camera = this.scene.getActiveCamera();
        camera.setParallelProjection(true);
        camera.setParallelScale(half);
        camera.setViewUp(...top);
        camera.setFocalPoint(...focus);
        camera.setPosition(...focus.map((place, axis) => place + far * toward[axis]));
        camera.setClippingRange(0.5 * far, 1.5 * far);
        for (const actor of this.scene.getActors()) actor.setScale(...this.cell);
        for (const view of shared.views) view.scene?.setDraw(view === this);
        this.scene.setBackground(0, 0, 0, 0);
        Object.assign(canvas, {width: Math.round(width * sharpness), height: Math.round(height * sharpness)});
        shared.screen.setSize(canvas.width, canvas.height);
        shared.window.render();
        const pen = canvas.getContext("2d");
        pen.drawImage(shared.screen.getCanvas(), 0, 0);
        pen.setTransform(sharpness, 0, 0, sharpness, 40 * sharpness, (height - 34) * sharpness);
        Object.assign(pen, {strokeStyle: ink, fillStyle: ink, font: "12px sans-serif", textAlign: "center"});
        this.data.headings.forEach((heading, axis) => {
            pen.beginPath();
            pen.moveTo(0, 0);
            pen.lineTo(20 * right[axis], -20 * top[axis]);
            pen.stroke();
            const stretch = axis === 2 && this.model.exaggeration > 1 ? ` ×${this.model.exaggeration}` : "";
            pen.fillText(heading + stretch, 29 * right[axis], 4 - 29 * top[axis]);
        });
    }

    redraw() {
        this.frame ??= requestAnimationFrame(() => {
            const {clientWidth: width, clientHeight: height} = this.canvas;
            this.frame = null;
            if (!shared.window || !this.data || !width || !height || !shared.views.has(this)) return;
            this.reportingFailure(() => {
                this.drawKey();
                this.build();
                this.paint(this.canvas, width, height, devicePixelRatio, "#808080");
            });
        });
    }

    async reportingFailure(work) {
        try {
            await work();
        } catch (error) {
            this.model.send_msg({failure: `The 3-D view failed in this browser (${error.message})`});
        }
    }

    forPaper(sharpness, width) {
        const drawing = document.createElement("canvas");
        const {labels, limits, key} = this.data;
        this.paint(
            drawing,
            width,
            (width * this.canvas.clientHeight) / this.canvas.clientWidth,
            sharpness,
            "#1a1a1a",
        );
        const ramp = [limits.map(end => Number(end.toPrecision(4))).join(" to "), ...key];
        const entries = labels.length ? labels.map((label, level) => [label, key[level]]) : [ramp];
        return {drawing, key: entries, name: `${this.model.subject}_3d`};
    }

    move({azimuth = 0, elevation = 0, zoom = 1, across = 0, up = 0}) {
        const camera = this.group.camera;
        const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
        const closer = clamp(camera.zoom * zoom, 0.3, 40) / camera.zoom;
        Object.assign(camera, {
            azimuth: camera.azimuth + azimuth,
            elevation: clamp(camera.elevation + elevation, -90, 90),
            zoom: camera.zoom * closer,
            across: camera.across * closer + across,
            up: camera.up * closer + up,
        });
        this.redrawGroup();
    }

    listen() {
        const canvas = this.canvas;
        const pointers = new Map();
        const gap = () => {
            const [a, b] = pointers.values();
            return Math.hypot(a.x - b.x, a.y - b.y);
        };
        canvas.onpointerdown = event => {
            canvas.setPointerCapture(event.pointerId);
            pointers.set(event.pointerId, event);
        };
        canvas.onpointerup = canvas.onpointercancel = event => pointers.delete(event.pointerId);
        canvas.onpointermove = event => {
            const last = pointers.get(event.pointerId);
            const gapBefore = pointers.size > 1 ? gap() : 0; // Two fingers zoom.
            if (!last) return;
            pointers.set(event.pointerId, event);
            const right = event.x - last.x;
            const down = event.y - last.y;
            const half = canvas.clientHeight / 2;
            if (gapBefore) this.move({zoom: gap() / gapBefore});
            else if (event.shiftKey || event.buttons > 1) this.move({across: right / half, up: -down / half});
            else this.move({azimuth: -right / 2, elevation: down / 2});
        };
        canvas.onwheel = event => {
            event.preventDefault();
            this.move({zoom: Math.exp(-event.deltaY / 600)});
        };
        canvas.ondblclick = () => {
            Object.assign(this.group.camera, FIRST_CAMERA);
            this.redrawGroup();
        };
        canvas.onkeydown = event => {
            const step = {
                ArrowLeft: {azimuth: 5},
                ArrowRight: {azimuth: -5},
                ArrowUp: {elevation: -5},
                ArrowDown: {elevation: 5},
                "+": {zoom: 1.2},
                "-": {zoom: 1 / 1.2},
            }[event.key];
            if (!step) return;
            event.preventDefault();
            event.stopPropagation();
            this.move(step);
        };
    }

    close() {
        shared.views.delete(this);
        if (this.scene) shared.window.removeRenderer(this.scene);
        if (shared.asker !== this || shared.window) return;
        shared.asker = null; // It left before the renderer came, so another must ask for that.
        for (const view of shared.views) {
            view.isAsking = false;
            view.ask();
        }
    }
}

export function render({model}) {
    const box = document.createElement("div");
    const view = new SolidView(model, box);
    const watcher = new ResizeObserver(() => view.redraw());
    shared.views.add(view);
    watcher.observe(view.canvas);
    model.on("msg:custom", answer => view.reportingFailure(() => view.take(answer)));
    model.on("version", () => view.ask());
    model.on(["mode", "planes", "exaggeration"], () => view.redraw());
    model.on("remove", () => {
        watcher.disconnect();
        view.close();
    });
    view.ask();
    return box;
}
