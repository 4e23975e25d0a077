// The 3-D view, drawn by plotly from the layers of runlog/scenery.py. Points come as flat lists of x, y and z.
const BOX_FACES = [0, 1, 3, 0, 3, 2, 4, 6, 7, 4, 7, 5, 0, 4, 5, 0, 5, 1, 2, 3, 7, 2, 7, 6, 0, 2, 6, 0, 6, 4, 1, 5, 7, 1, 7, 3];
const BOX_EDGES = [[0, 1], [0, 2], [0, 4], [1, 3], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 6], [5, 7], [6, 7]];
const OBJECT_COLOURS = { seen: "#3b82d6", remembered: "#9db8d8", held: "#e08a1e" };
const VERDICT_COLOURS = { free: "#0a9d4c", unseen: "#d98200", blocked: "#d33" };

const triples = (flat) => Array.from({ length: flat.length / 3 }, (_, n) => flat.slice(3 * n, 3 * n + 3));
const moved = (T, points) => points.map(([x, y, z]) => [0, 4, 8].map((row) => T[row] * x + T[row + 1] * y + T[row + 2] * z + T[row + 3]));
const columns = (points, names = "xyz") => Object.fromEntries([...names].map((name, axis) => [name, points.map((point) => point?.[axis] ?? null)]));
const extent = (points, pick) => [0, 1, 2].map((axis) => pick(...points.map((point) => point[axis])));
// Plotly reads some tags in its texts.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function solid(name, parts, color, more = {}) {
  const points = [], faces = [];
  for (const part of parts) {
    for (const face of triples(part.faces || BOX_FACES)) faces.push(face.map((index) => index + points.length));
    points.push(...part.points);
  }
  const lighting = { ambient: 0.6, diffuse: 0.55, specular: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
  const light = { lighting, lightposition: { x: 1e4, y: 2e4, z: 3e4 }, flatshading: true };
  return { type: "mesh3d", uid: name, ...columns(points), ...columns(faces, "ijk"), color, hoverinfo: "skip", ...light, ...more };
}

const lines = (uid, points, color, width) => ({ type: "scatter3d", uid, mode: "lines", ...columns(points), line: { color, width }, hoverinfo: "skip" });
const dots = (uid, points, marker) => ({ type: "scatter3d", uid, mode: "markers", ...columns(points), marker, hoverinfo: "skip" });

// The objects, each with its points in the world. A log with no shapes has their boxes.
function things({ objects, shapes, boxes, links }) {
  const asBox = (box) => ({ name: box.name, state: "seen", library: true, points: triples(box.vertices) });
  const found = !objects ? (boxes || []).filter((box) => box.object).map(asBox) : objects.map((thing) => {
    const shape = shapes[thing.shape], points = moved(thing.T, triples(shape.vertices));
    return { ...thing, faces: shape.faces, points: thing.state === "held" && links ? moved(links.bt_grasp_gripper, points) : points };
  });
  for (const thing of found) {
    const [low, high] = [extent(thing.points, Math.min), extent(thing.points, Math.max)];
    Object.assign(thing, { centre: low.map((value, axis) => (value + high[axis]) / 2), top: high[2] });
  }
  return found;
}

function robotTraces({ robot, links }) {
  const parts = (links && robot || []).filter((part) => links[part.frame]).map((part) => ({ ...part, points: moved(links[part.frame], triples(part.vertices)) }));
  return [solid("arm", parts.filter((part) => part.faces), "#e4e6ea"), solid("gripper", parts.filter((part) => !part.faces), "#555b66")];
}

function accessTraces(tests) {
  const verdict = (test) => (test.free ? "free" : test.unseen ? "unseen" : "blocked");
  const back = (test, metres) => test.centre.map((value, axis) => value - metres * test.vector[axis]);
  const rays = Object.entries(VERDICT_COLOURS).map(([kind, colour]) => {
    const ends = tests.filter((test) => verdict(test) === kind).flatMap((test) => [back(test, 0.19), back(test, 0.07), null]);
    return lines(kind, ends, colour, kind === "free" ? 9 : 3);
  });
  return [...rays, dots("blockers", tests.flatMap((test) => test.blockers), { symbol: "x", size: 2, color: VERDICT_COLOURS.blocked })];
}

// The places and the arm's reach above its base, so that the view keeps its scale while things come and go.
function ranges(cell) {
  const points = [[-0.3, -0.3, 0], [0.3, 0.3, 0.9], ...(cell?.places || []).flatMap((place) => [place.low, place.high])];
  const [low, high] = [extent(points, Math.min), extent(points, Math.max)];
  return low.map((value, axis) => [value - 0.15, high[axis] + 0.15]);
}

class SceneView {
  // `onChoose` is given an object that has been clicked.
  constructor(onChoose = null) {
    Object.assign(this, { element: byId("view"), onChoose, held: false, due: null, drawn: false });
    this.camera = { eye: { x: 1.0, y: 1.05, z: 0.7 }, center: { x: 0, y: 0, z: -0.25 }, up: { x: 0, y: 0, z: 1 } };
    // A redraw would end a drag.
    this.element.addEventListener("pointerdown", () => { this.held = true; }, true);
    for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, () => setTimeout(() => { this.held = false; if (this.due) this.draw(...this.due); }));
  }

  draw(layers, crosses = []) {
    this.due = this.held ? [layers, crosses] : null;
    if (this.held) return;
    this.things = things(layers);
    const structure = (layers.boxes || []).filter((box) => !box.object).map((box) => ({ points: triples(box.vertices) }));
    const cells = (name, color) => dots(name, byId(name).checked ? triples(layers[name] || []) : [], { size: 1.6, color });
    const traces = [
      ...this.things.map((thing, n) => solid(`object${n}`, [thing], OBJECT_COLOURS[thing.state], { hoverinfo: this.onChoose ? "none" : "skip" })),
      ...robotTraces(layers), solid("structure", structure, "#cbbf9f", { opacity: 0.35 }),
      cells("occupied", "#6b7280"), cells("unseen", "#e9b949"), ...accessTraces(layers.tests || []),
      lines("path", triples(layers.path || []), "#a03bd6", 6), dots("immovable", crosses, { symbol: "x", size: 7, color: "#d33" }),
    ].filter((trace) => trace.x.length);
    const annotations = this.things.map((thing) => ({
      x: thing.centre[0], y: thing.centre[1], z: thing.top, text: plain(thing.name), showarrow: false, yshift: 14,
      bgcolor: "#ffffffcc", captureevents: Boolean(this.onChoose),
    }));
    const spans = ranges(layers.cell), longest = Math.max(...spans.map(([low, high]) => high - low));
    const scene = { annotations, camera: this.camera, aspectmode: "manual", aspectratio: {}, dragmode: "turntable" };
    [..."xyz"].forEach((name, axis) => {
      scene[`${name}axis`] = { range: spans[axis], visible: false, showspikes: false };
      scene.aspectratio[name] = 1.5 * (spans[axis][1] - spans[axis][0]) / longest;
    });
    const layout = { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
    Plotly.react(this.element, traces.length ? traces : [dots("base", [[0, 0, 0]], { size: 1 })], layout, { displayModeBar: false, responsive: true });
    if (!this.drawn) this.listen();
    this.drawn = true;
  }

  listen() {
    this.element.on("plotly_relayout", (change) => { this.camera = change["scene.camera"] || this.camera; });
    const choose = (thing) => thing && this.onChoose?.(thing);
    this.element.on("plotly_clickannotation", (event) => choose(this.things[event.index]));
    this.element.on("plotly_click", (event) => choose(this.things[event.points[0].curveNumber]));
  }
}
