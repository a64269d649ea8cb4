// Draws a block model in 3-D with vtk.js. Places are in cells, from the model's south-west bottom corner.
// All views draw through one WebGL context and copy its picture, since a browser allows only a few contexts.
const shared = (window.mpsvizSolids ??= {views: new Set(), groups: {}});
const NO_VALUE = 255,
    FIRST_CAMERA = {azimuth: 25, elevation: 35, zoom: 1, across: 0, up: 0};
const SHADES = [0.66, 0.82, 1]; // Of the faces that look along x, y and z. The top has the key's own colour.
const DEPTH_SHADE = 0.3; // The bottom is this much darker, which tells one flat body from the next.
const radians = degrees => (degrees * Math.PI) / 180;
const dot = (first, second) => first.reduce((sum, each, axis) => sum + each * second[axis], 0);
const channels = color => [1, 3, 5].map(at => parseInt(color.slice(at, at + 2), 16));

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

// Coloured faces, or lines, as vtk.js takes them.
class Mesh {
    constructor(height) {
        ((this.height = height), (this.points = []), (this.colors = []));
    }

    // The side of the box from `low` to `high` that lies at `place` along `axis`.
    face(axis, place, low, high, color) {
        const first = (axis + 1) % 3,
            second = (axis + 2) % 3,
            corner = [place, place, place];
        for (let turn = 0; turn < 4; turn++) {
            corner[first] = (turn === 1 || turn === 2 ? high : low)[first];
            corner[second] = (turn > 1 ? high : low)[second];
            this.add(
                corner,
                color,
                SHADES[axis] * (1 - DEPTH_SHADE * Math.max(0, 1 - corner[2] / this.height)),
            );
        }
    }

    add(point, color, shade = 1) {
        this.points.push(point[0], point[1], point[2]);
        this.colors.push(color[0] * shade, color[1] * shade, color[2] * shade);
    }

    // The edges of a box that run along these axes.
    edges(axes, low, high, color) {
        for (const axis of axes)
            for (let turn = 0; turn < 4; turn++)
                for (const end of [low, high]) {
                    const point = [...end],
                        first = (axis + 1) % 3,
                        second = (axis + 2) % 3;
                    ((point[first] = (turn % 2 ? high : low)[first]),
                        (point[second] = (turn > 1 ? high : low)[second]));
                    this.add(point, color);
                }
    }

    actor(corners) {
        const data = vtk.Common.DataModel.vtkPolyData.newInstance(),
            count = this.points.length / 3;
        const cells = new Uint32Array(count + count / corners);
        for (let at = 0, point = 0; at < cells.length; at++)
            cells[at] = at % (corners + 1) ? point++ : corners;
        data.getPoints().setData(Float32Array.from(this.points), 3);
        (corners > 2 ? data.getPolys() : data.getLines()).setData(cells);
        const colors = {values: Uint8Array.from(this.colors), numberOfComponents: 3};
        data.getPointData().setScalars(vtk.Common.Core.vtkDataArray.newInstance(colors));
        const mapper = vtk.Rendering.Core.vtkMapper.newInstance();
        const actor = vtk.Rendering.Core.vtkActor.newInstance();
        (mapper.setInputData(data), actor.setMapper(mapper), actor.getProperty().setLighting(false));
        return actor;
    }
}

// The faces between the cells on show and the rest. Like faces in a row become one.
function addSurface(mesh, {levels, counts, strides, size, colors}, isShown) {
    const steps = [1, counts[0], counts[0] * counts[1]],
        shown = new Uint8Array(levels.length);
    const edge = (axis, cell) => Math.min(cell * strides[axis], size[axis]);
    for (let z = 0, at = 0; z < counts[2]; z++)
        for (let y = 0; y < counts[1]; y++)
            for (let x = 0; x < counts[0]; x++, at++)
                shown[at] = isShown(levels[at], x, y, z) ? levels[at] : NO_VALUE;
    for (const [axis, row, other] of [
        [0, 1, 2],
        [1, 0, 2],
        [2, 0, 1],
    ]) {
        const low = [0, 0, 0],
            high = [0, 0, 0];
        for (let plane = 0; plane <= counts[axis]; plane++)
            for (let line = 0; line < counts[other]; line++) {
                ((low[other] = edge(other, line)), (high[other] = edge(other, line + 1)));
                let running = NO_VALUE,
                    at = plane * steps[axis] + line * steps[other];
                for (let cell = 0; cell <= counts[row]; cell++, at += steps[row]) {
                    const isIn = cell < counts[row];
                    const before = isIn && plane > 0 ? shown[at - steps[axis]] : NO_VALUE;
                    const after = isIn && plane < counts[axis] ? shown[at] : NO_VALUE;
                    const level = before === NO_VALUE ? after : after === NO_VALUE ? before : NO_VALUE;
                    if (level === running) continue;
                    high[row] = edge(row, cell);
                    if (running !== NO_VALUE) mesh.face(axis, edge(axis, plane), low, high, colors[running]);
                    ((running = level), (low[row] = high[row]));
                }
            }
    }
}

// Each sample is a box of its rock's colour, wide enough to see. A well has a stem above the model.
function addWells(faces, lines, {samples, rockColors, size, spacing}) {
    const widest = Math.max(size[0] * spacing[0], size[1] * spacing[1]),
        dark = [20, 20, 20],
        holes = new Map();
    const reach = [0, 1].map(axis => Math.max(0.6, widest / 130 / spacing[axis])).concat(0.52);
    for (let at = 0; at < samples.length; at += 4) {
        const centre = [0, 1, 2].map(axis => samples[at + axis] + 0.5),
            hole = `${centre[0]} ${centre[1]}`;
        const [low, high] = [-1, 1].map(sign => centre.map((each, axis) => each + sign * reach[axis]));
        for (const axis of [0, 1, 2])
            for (const side of [low, high])
                faces.face(axis, side[axis], low, high, rockColors[samples[at + 3]]);
        lines.edges([2], low, high, dark);
        holes.set(hole, {top: centre, count: 1 + (holes.get(hole)?.count ?? 0)});
    }
    for (const {top, count} of holes.values())
        if (count > 2)
            for (const z of [top[2], 1.2 * size[2]]) lines.add([top[0], top[1], z], [128, 128, 128]);
}

class SolidView {
    constructor(model, box) {
        ((this.model = model), (this.box = box));
        this.group = shared.groups[model.group] ??= {camera: {...FIRST_CAMERA}, choices: {}};
        const ariaLabel = `3-D view of the ${model.subject}`;
        this.canvas = add(box, "canvas", {tabIndex: 0, role: "img", ariaLabel});
        this.canvas.title =
            "Drag to turn. Shift and drag to move. Scroll to zoom. Double-click to start again.";
        this.key = add(box, "form", {textContent: "Loading the 3-D view…"});
        this.canvas.forPaper = (sharpness, width) => this.forPaper(sharpness, width);
        this.listen();
    }

    get fellows() {
        return [...shared.views].filter(each => each.group === this.group);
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
        ((this.isAsking = false), (this.built = null));
        if (answer.version < this.model.version) this.ask();
        for (const each of answer.renderer ? shared.views : this.fellows) each.redraw();
    }

    // What is hidden. The views of a group that have the same key share it.
    get choice() {
        const {labels, limits, commonest} = this.data,
            isBodies = this.model.mode === "bodies";
        return (this.group.choices[JSON.stringify([labels, limits, isBodies])] ??= {
            hidden: isBodies && labels.length > 1 ? [commonest] : [],
            least: isBodies ? NO_VALUE >> 1 : 0,
        });
    }

    drawKey() {
        const {labels, limits, key, strides} = this.data,
            choice = this.choice;
        const changed = () => this.fellows.forEach(each => each.redraw());
        if (this.keyed !== choice) {
            ((this.keyed = choice), this.key.replaceChildren());
            labels.forEach((text, level) => {
                const label = add(this.key, "label", {}),
                    onchange = event => {
                        choice.hidden = choice.hidden.filter(each => each !== level);
                        if (!event.target.checked) choice.hidden.push(level);
                        changed();
                    };
                (add(label, "input", {type: "checkbox", onchange}), add(label, "i", {}), label.append(text));
            });
            if (!labels.length) {
                const label = add(this.key, "label", {textContent: "Show from"});
                const oninput = event => {
                    ((choice.least = Number(event.target.value)), changed());
                };
                (add(label, "input", {type: "range", min: 0, max: NO_VALUE - 1, oninput}),
                    add(label, "output", {}));
            }
            add(this.key, "small", {});
        }
        this.key.querySelectorAll("input").forEach((input, level) => {
            const least = limits[0] + ((limits[1] - limits[0]) * choice.least) / (NO_VALUE - 1);
            if (!labels.length)
                ((input.value = choice.least), (input.nextSibling.value = Number(least.toPrecision(3))));
            else
                ((input.checked = !choice.hidden.includes(level)),
                    (input.nextSibling.style.background = key[level]));
        });
        this.key.lastChild.textContent = Math.max(...strides) > 1 ? `Thinned by ${strides.join("×")}.` : "";
    }

    build() {
        const {
                data,
                model: {mode, planes},
            } = this,
            {hidden, least} = this.choice,
            {toward} = this.axes;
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
        const [i, j, k] = planes.map((each, axis) => Math.floor(each / data.strides[axis]));
        const isKept = {
            bodies: () => true,
            cut: (x, y, z) => !((x - i) * facing[0] > 0 && (y - j) * facing[1] > 0 && z > k),
            fences: (x, y, z) => x === i || y === j || z === k,
        }[mode];
        const faces = new Mesh(data.size[2]),
            lines = new Mesh(data.size[2]);
        addSurface(faces, data, (level, x, y, z) => isOffered[level] && isKept(x, y, z));
        addWells(faces, lines, data);
        lines.edges([0, 1, 2], [0, 0, 0], data.size, [128, 128, 128]);
        if (!this.scene)
            shared.window.addRenderer((this.scene = vtk.Rendering.Core.vtkRenderer.newInstance()));
        this.scene.removeAllViewProps();
        if (faces.points.length) this.scene.addActor(faces.actor(4));
        this.scene.addActor(lines.actor(2));
    }

    // The directions from the model to the camera, and to the right and the top of the screen.
    get axes() {
        const turn = radians(this.group.camera.azimuth),
            tilt = radians(this.group.camera.elevation);
        const [sin, cos] = [Math.sin(turn), Math.cos(turn)];
        return {
            toward: [sin * Math.cos(tilt), -cos * Math.cos(tilt), Math.sin(tilt)],
            right: [cos, sin, 0],
            top: [-sin * Math.sin(tilt), cos * Math.sin(tilt), Math.cos(tilt)],
        };
    }

    get cell() {
        return this.data.spacing.map((each, axis) => each * (axis < 2 ? 1 : this.model.exaggeration));
    }

    get extent() {
        return this.cell.map((each, axis) => each * this.data.size[axis]);
    }

    // Half the height of the picture. A group has one scale, unless that would make a model tiny.
    halfHeight(shape) {
        const needed = ({extent: [x, y, z]}) =>
            Math.max(Math.hypot(x, y) / shape, 0.6 * Math.hypot(x, y) + z);
        const largest = Math.max(...this.fellows.filter(each => each.data).map(needed));
        return (0.52 * Math.min(largest, 2 * needed(this))) / this.group.camera.zoom;
    }

    paint(canvas, width, height, sharpness, ink) {
        const {toward, right, top} = this.axes,
            {across, up} = this.group.camera,
            extent = this.extent;
        const half = this.halfHeight(width / height),
            far = 2 * Math.hypot(...extent);
        const focus = extent.map((each, axis) => each / 2 - half * (across * right[axis] + up * top[axis]));
        const camera = this.scene.getActiveCamera();
        (camera.setParallelProjection(true), camera.setParallelScale(half), camera.setViewUp(...top));
        (camera.setFocalPoint(...focus),
            camera.setPosition(...focus.map((each, axis) => each + far * toward[axis])));
        camera.setClippingRange(0.5 * far, 1.5 * far);
        for (const actor of this.scene.getActors()) actor.setScale(...this.cell);
        for (const each of shared.views) each.scene?.setDraw(each === this);
        this.scene.setBackground(0, 0, 0, 0);
        Object.assign(canvas, {width: Math.round(width * sharpness), height: Math.round(height * sharpness)});
        shared.screen.setSize(canvas.width, canvas.height);
        shared.window.render();
        const pen = canvas.getContext("2d");
        pen.drawImage(shared.screen.getCanvas(), 0, 0);
        pen.setTransform(sharpness, 0, 0, sharpness, 40 * sharpness, (height - 34) * sharpness);
        Object.assign(pen, {strokeStyle: ink, fillStyle: ink, font: "12px sans-serif", textAlign: "center"});
        this.data.headings.forEach((heading, axis) => {
            (pen.beginPath(), pen.moveTo(0, 0), pen.lineTo(20 * right[axis], -20 * top[axis]), pen.stroke());
            const stretch = axis === 2 && this.model.exaggeration > 1 ? ` ×${this.model.exaggeration}` : "";
            pen.fillText(heading + stretch, 29 * right[axis], 4 - 29 * top[axis]);
        });
    }

    redraw() {
        this.frame ??= requestAnimationFrame(() => {
            const {clientWidth: width, clientHeight: height} = this.canvas;
            this.frame = null;
            if (!shared.window || !this.data || !width || !height || !shared.views.has(this)) return;
            this.orSay(() => {
                (this.drawKey(), this.build());
                this.paint(this.canvas, width, height, devicePixelRatio, "#808080");
            });
        });
    }

    async orSay(work) {
        try {
            await work();
        } catch (error) {
            this.model.send_msg({failure: `The 3-D view failed in this browser (${error.message})`});
        }
    }

    forPaper(sharpness, width) {
        const drawing = document.createElement("canvas"),
            {labels, limits, key} = this.data;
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
        const camera = this.group.camera,
            clamp = (value, low, high) => Math.min(Math.max(value, low), high);
        const closer = clamp(camera.zoom * zoom, 0.3, 40) / camera.zoom;
        Object.assign(camera, {
            azimuth: camera.azimuth + azimuth,
            elevation: clamp(camera.elevation + elevation, -90, 90),
            zoom: camera.zoom * closer,
            across: camera.across * closer + across,
            up: camera.up * closer + up,
        });
        this.fellows.forEach(each => each.redraw());
    }

    listen() {
        const canvas = this.canvas,
            pointers = new Map();
        const gap = () => {
            const [a, b] = pointers.values();
            return Math.hypot(a.x - b.x, a.y - b.y);
        };
        canvas.onpointerdown = event => {
            (canvas.setPointerCapture(event.pointerId), pointers.set(event.pointerId, event));
        };
        canvas.onpointerup = canvas.onpointercancel = event => pointers.delete(event.pointerId);
        canvas.onpointermove = event => {
            const last = pointers.get(event.pointerId),
                before = pointers.size > 1 && gap();
            if (!last) return;
            pointers.set(event.pointerId, event);
            const right = event.x - last.x,
                down = event.y - last.y,
                half = canvas.clientHeight / 2;
            if (before) this.move({zoom: gap() / before});
            else if (event.shiftKey || event.buttons > 1) this.move({across: right / half, up: -down / half});
            else this.move({azimuth: -right / 2, elevation: down / 2});
        };
        canvas.onwheel = event => {
            (event.preventDefault(), this.move({zoom: Math.exp(-event.deltaY / 600)}));
        };
        canvas.ondblclick = () => {
            (Object.assign(this.group.camera, FIRST_CAMERA), this.move({}));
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
            if (step) (event.preventDefault(), event.stopPropagation(), this.move(step));
        };
    }

    close() {
        shared.views.delete(this);
        if (this.scene) shared.window.removeRenderer(this.scene);
        if (shared.asker !== this || shared.window) return;
        shared.asker = null; // It left before the renderer came, so another must ask for that.
        for (const each of shared.views) ((each.isAsking = false), each.ask());
    }
}

export function render({model}) {
    const box = document.createElement("div"),
        view = new SolidView(model, box);
    const watcher = new ResizeObserver(() => view.redraw());
    (shared.views.add(view), watcher.observe(view.canvas));
    model.on("msg:custom", answer => view.orSay(() => view.take(answer)));
    model.on("version", () => view.ask());
    model.on(["mode", "planes", "exaggeration"], () => view.redraw());
    model.on("remove", () => {
        (watcher.disconnect(), view.close());
    });
    view.ask();
    return box;
}
