// Turns a block model and its wells into faces and lines, for solid.js. Places are in cells.
const NO_VALUE = 255;
const SHADES = [0.66, 0.82, 1]; // Of the faces that look along x, y and z. The top has the key's own colour.
const DEPTH_SHADE = 0.3; // The bottom is this much darker, which tells one flat body from the next.

// Coloured faces, or lines, as vtk.js takes them.
class Mesh {
    constructor(height) {
        this.height = height;
        this.points = [];
        this.colors = [];
    }

    // The side of the box from `low` to `high` that lies at `place` along `axis`.
    face(axis, place, low, high, color) {
        const first = (axis + 1) % 3;
        const second = (axis + 2) % 3;
        const corner = [place, place, place];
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
                    const point = [...end];
                    const first = (axis + 1) % 3;
                    const second = (axis + 2) % 3;
                    point[first] = (turn % 2 ? high : low)[first];
                    point[second] = (turn > 1 ? high : low)[second];
                    this.add(point, color);
                }
    }

    // Each face or line has so many `corners`.
    actor(corners) {
        const data = vtk.Common.DataModel.vtkPolyData.newInstance();
        const count = this.points.length / 3;
        // vtk.js lists each as its number of corners, and then the numbers of those points.
        const cells = new Uint32Array(count + count / corners);
        for (let index = 0, point = 0; index < cells.length; index++)
            cells[index] = index % (corners + 1) ? point++ : corners;
        data.getPoints().setData(Float32Array.from(this.points), 3);
        (corners > 2 ? data.getPolys() : data.getLines()).setData(cells);
        const colors = {values: Uint8Array.from(this.colors), numberOfComponents: 3};
        data.getPointData().setScalars(vtk.Common.Core.vtkDataArray.newInstance(colors));
        const mapper = vtk.Rendering.Core.vtkMapper.newInstance();
        const actor = vtk.Rendering.Core.vtkActor.newInstance();
        mapper.setInputData(data);
        actor.setMapper(mapper);
        actor.getProperty().setLighting(false);
        return actor;
    }
}

// The faces between the cells on show and the rest. Like faces in a row become one.
function addSurface(mesh, {levels, counts, strides, size, colors}, isShown) {
    const steps = [1, counts[0], counts[0] * counts[1]];
    const shown = new Uint8Array(levels.length);
    const edge = (axis, cell) => Math.min(cell * strides[axis], size[axis]);
    for (let z = 0, node = 0; z < counts[2]; z++)
        for (let y = 0; y < counts[1]; y++)
            for (let x = 0; x < counts[0]; x++, node++)
                shown[node] = isShown(levels[node], x, y, z) ? levels[node] : NO_VALUE;
    for (const [axis, row, other] of [
        [0, 1, 2],
        [1, 0, 2],
        [2, 0, 1],
    ]) {
        const low = [0, 0, 0];
        const high = [0, 0, 0];
        for (let plane = 0; plane <= counts[axis]; plane++)
            for (let line = 0; line < counts[other]; line++) {
                low[other] = edge(other, line);
                high[other] = edge(other, line + 1);
                let runLevel = NO_VALUE;
                let node = plane * steps[axis] + line * steps[other];
                for (let cell = 0; cell <= counts[row]; cell++, node += steps[row]) {
                    const isInside = cell < counts[row];
                    const before = isInside && plane > 0 ? shown[node - steps[axis]] : NO_VALUE;
                    const after = isInside && plane < counts[axis] ? shown[node] : NO_VALUE;
                    // There is a face only where just one of its two sides is on show.
                    let level = NO_VALUE;
                    if (before === NO_VALUE) level = after;
                    else if (after === NO_VALUE) level = before;
                    if (level === runLevel) continue;
                    high[row] = edge(row, cell);
                    if (runLevel !== NO_VALUE) mesh.face(axis, edge(axis, plane), low, high, colors[runLevel]);
                    runLevel = level;
                    low[row] = high[row];
                }
            }
    }
}

// Each sample is a box of its rock's colour, wide enough to see. A well has a stem above the model.
function addWells(faces, lines, {samples, rockColors, size, spacing}) {
    const widest = Math.max(size[0] * spacing[0], size[1] * spacing[1]);
    const holes = new Map();
    const reach = [0, 1].map(axis => Math.max(0.6, widest / 130 / spacing[axis])).concat(0.52);
    for (let start = 0; start < samples.length; start += 4) {
        const centre = [0, 1, 2].map(axis => samples[start + axis] + 0.5);
        const color = rockColors[samples[start + 3]];
        const low = centre.map((place, axis) => place - reach[axis]);
        const high = centre.map((place, axis) => place + reach[axis]);
        for (const axis of [0, 1, 2])
            for (const side of [low, high]) faces.face(axis, side[axis], low, high, color);
        lines.edges([2], low, high, OUTLINE);
        const hole = `${centre[0]} ${centre[1]}`;
        holes.set(hole, {top: centre, count: 1 + (holes.get(hole)?.count ?? 0)});
    }
    for (const {top, count} of holes.values())
        if (count > 2) for (const z of [top[2], 1.2 * size[2]]) lines.add([top[0], top[1], z], GREY);
}
