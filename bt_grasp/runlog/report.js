"use strict";
const run = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const COLOURS = { SUCCESS: "#2a9d5c", FAILURE: "#d33", HALTED: "#d98200", SKIPPED: "#aab" };
const MARKS = { SUCCESS: "✓", FAILURE: "✗", HALTED: "■", RUNNING: "▶", SKIPPED: "-", IDLE: "·" };
const EDGES = [[0, 1], [0, 2], [0, 4], [1, 3], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 6], [5, 7], [6, 7]];

function add(parent, tag, text = "", attributes = {}) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const element = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function addRow(table, cells) {
  const row = add(table, "tr");
  for (const cell of cells) add(row, "td", cell);
}

function showSummary() {
  document.title = `${run.tree}: ${run.status}`;
  add(byId("title"), "span", `${run.tree} `);
  add(byId("title"), "span", run.status, { class: run.status });
  const { cell, scene, seed, inputs } = run.about;
  const given = Object.entries(inputs || {}).map(([key, value]) => `, ${key}=${value}`).join("");
  add(byId("about"), "div", `${run.began}, cell ${cell}, scene ${scene || "default"}, seed ${seed}${given}`);
  const truth = run.result && run.result.truth;
  if (truth) {
    const names = (list) => list.join(", ") || "nothing";
    add(byId("about"), "div", `Judge: delivered ${names(truth.delivered)}, dropped ${names(truth.dropped)}, ` +
      `${truth.collisions} collisions, others moved ${truth.disturbed_mm} mm` +
      ["toppled", "spilled", "crushed"].filter((key) => truth[key]?.length).map((key) => `, ${key} ${names(truth[key])}`).join("") +
      (truth.peak_force_n ? `, hardest contact ${truth.peak_force_n} N` : ""));
    for (const [goal, met] of Object.entries(truth.goals || {})) add(byId("about"), "div", `Goal: ${goal}: ${met ? "met" : "not met"}`);
  }
  const lead = run.status === "SUCCESS" ? "Got over" : "Root cause";
  byId("cause").textContent = run.cause ? `${lead}: ${run.cause.code} at ${run.cause.node}: ${run.cause.message}\n${run.advice}` : "Nothing went wrong.";
  for (const item of run.incidents) addRow(byId("incidents"), [`${item.time.toFixed(1)} s`, `${item.count}×`, item.code, item.message]);
}

function showTimeline() {
  const lanes = [...new Set(run.spans.map((span) => span[0]))], height = 16 * lanes.length + 20;
  const svg = add(byId("timeline"), "svg", "", { viewBox: `0 0 1100 ${height}` });
  const x = (time) => 160 + (925 * time) / run.duration, step = Math.ceil(run.duration / 15);
  for (let time = 0; time <= run.duration; time += step) {
    add(svg, "path", "", { d: `M${x(time)} 0V${height - 16}`, stroke: "#e4e4ec" });
    add(svg, "text", `${time} s`, { x: x(time), y: height - 3, "text-anchor": "middle", fill: "#687080" });
  }
  lanes.forEach((name, lane) => add(svg, "text", name, { x: 152, y: 16 * lane + 11, "text-anchor": "end" }));
  for (const [name, began, ended, status, why] of run.spans) {
    const box = { x: x(began), y: 16 * lanes.indexOf(name) + 2, width: Math.max(x(ended) - x(began), 2), height: 11 };
    add(add(svg, "rect", "", { ...box, fill: COLOURS[status] }), "title", `${name}, ${began} to ${ended} s: ${why || status}`);
  }
}

function showImages() {
  for (const image of run.images) {
    const figure = add(byId("images"), "figure"), [width, height] = image.size;
    const svg = add(figure, "svg", "", { viewBox: `0 0 ${width} ${height}` });
    add(svg, "image", "", { href: `data:image/jpeg;base64,${image.jpeg}`, width, height });
    for (const [name, corners] of image.objects || []) {
      const d = EDGES.map(([a, b]) => `M${corners[a]}L${corners[b]}`).join("");
      add(svg, "path", "", { d, stroke: "#0ff", "stroke-width": width / 400 });
      const style = `font-size:${width / 30}px;fill:#fff;stroke:#000;stroke-width:${width / 200};paint-order:stroke`;
      add(svg, "text", name, { x: corners[1][0], y: corners[1][1], style });
    }
    add(figure, "figcaption", `${image.time.toFixed(1)} s`, { class: "note" });
  }
}

function showJoints() {
  if (!run.measured.length) return;
  [...run.joints, "gripper width"].forEach((name, joint) => {
    const values = run.measured.map((row) => row[joint + 1]), low = Math.min(...values), high = Math.max(...values);
    const svg = add(byId("joints"), "svg", "", { viewBox: "0 0 340 96" });
    const line = (rows) => rows.map((row) => `${(340 * row[0]) / run.duration},${92 - (74 * (row[joint + 1] - low)) / (high - low || 1)}`).join(" ");
    add(svg, "text", `${name}: ${low.toFixed(3)} to ${high.toFixed(3)}`, { x: 0, y: 11 });
    for (const path of joint < run.joints.length ? run.planned : []) {
      add(svg, "polyline", "", { points: line(path), fill: "none", stroke: "#f5a742", "stroke-width": 4 });
    }
    add(svg, "polyline", "", { points: line(run.measured), fill: "none", stroke: "#1c5fc4" });
  });
}

function showTree() {
  const parents = new Set(run.nodes.map((node) => node.parent)), holders = [];
  run.nodes.forEach((node, index) => {
    const text = `${MARKS[node.status]} ${node.name}${node.runs > 1 ? ` ×${node.runs}` : ""}${node.why ? `: ${node.why}` : ""}`;
    const parent = node.parent === null ? byId("tree") : holders[node.parent];
    const open = index < 2 || !["SUCCESS", "IDLE", "SKIPPED"].includes(node.status);
    holders[index] = parents.has(index) ? add(parent, "details", "", open ? { open: "" } : {}) : parent;
    add(holders[index], parents.has(index) ? "summary" : "div", text, { class: node.status });
  });
}

const eye = { yaw: 3.6, pitch: 0.7, zoom: 900 };

function drawWorkspace() {
  const canvas = byId("workspace"), pen = canvas.getContext("2d"), round = run.rounds[byId("round").value];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  if (!round) return;
  const tests = Object.values(round.tests), centre = tests[0]?.centre ?? round.immovable?.[0]?.position ?? [0.5, 0, 0.1];
  const project = (point) => {
    const [x, y, z] = centre.map((value, axis) => point[axis] - value);
    const right = -x * Math.sin(eye.yaw) + y * Math.cos(eye.yaw), near = x * Math.cos(eye.yaw) + y * Math.sin(eye.yaw);
    return [canvas.width / 2 + eye.zoom * right, canvas.height * 0.58 + eye.zoom * (near * Math.sin(eye.pitch) - z * Math.cos(eye.pitch))];
  };
  const stroke = (colour, width, ...lines) => {
    [pen.strokeStyle, pen.lineWidth] = [colour, width];
    pen.beginPath();
    for (const [from, to] of lines) { pen.moveTo(...from); pen.lineTo(...to); }
    pen.stroke();
  };
  pen.font = "13px sans-serif";
  for (const [cells, colour] of [[byId("unseen").checked ? round.unseen : [], "#e9b94922"], [round.occupied, "#6b728055"]]) {
    pen.fillStyle = colour;
    for (const cell of cells) {
      const [x, y] = project(cell), size = cell[3] * eye.zoom;
      pen.fillRect(x - size / 2, y - size / 2, size, size);
    }
  }
  for (const [id, corners] of round.boxes) {
    const known = id.startsWith("object"), points = corners.map(project);
    stroke(known ? "#1c5fc4" : "#cbbf9f", known ? 1.6 : 1, ...EDGES.map(([a, b]) => [points[a], points[b]]));
    pen.fillStyle = "#1c5fc4";
    if (known) pen.fillText(id.slice(id.indexOf(": ") + 2), ...points[1]);
  }
  for (const test of tests) {
    const colour = test.free ? "#0a9d4c" : test.unseen ? "#d98200" : "#d33";
    const at = (back) => project(test.centre.map((value, axis) => value - back * test.vector[axis]));
    stroke(colour, test.free ? 4 : 1.3, [at(0.17), at(0.07)]);
    stroke(colour, test.free ? 9 : 4, [at(0.08), at(0.07)]);
    for (const blocker of (test.blockers || []).slice(0, 1)) {
      const [x, y] = project(blocker.position);
      stroke(colour, 2, [[x - 4, y - 4], [x + 4, y + 4]], [[x - 4, y + 4], [x + 4, y - 4]]);
    }
  }
  for (const thing of round.immovable || []) {
    const [x, y] = project(thing.position);
    stroke("#d33", 4, [[x - 10, y - 10], [x + 10, y + 10]], [[x - 10, y + 10], [x + 10, y - 10]]);
  }
}

function showRound() {
  byId("tests").replaceChildren();
  const round = run.rounds[byId("round").value];
  for (const test of round ? Object.values(round.tests) : []) addRow(byId("tests"), [test.direction, test.free ? "free" : test.why]);
  for (const thing of round?.immovable || []) addRow(byId("tests"), [`the ${thing.name} cannot be moved`, thing.why]);
  drawWorkspace();
}

function showWorkspace() {
  run.rounds.forEach((round, index) => add(byId("round"), "option", `at ${round.time.toFixed(1)} s`, { value: index }));
  byId("round").value = run.rounds.length - 1;
  byId("round").onchange = byId("unseen").onchange = showRound;
  byId("workspace").onpointermove = (event) => {
    if (!event.buttons) return;
    eye.yaw -= event.movementX / 200;
    eye.pitch = Math.min(Math.max(eye.pitch + event.movementY / 200, 0), Math.PI / 2);
    drawWorkspace();
  };
  byId("workspace").onwheel = (event) => { event.preventDefault(); eye.zoom *= Math.exp(-event.deltaY / 600); drawWorkspace(); };
  showRound();
}

for (const show of [showSummary, showTimeline, showWorkspace, showImages, showJoints, showTree]) show();
document.body.dataset.ready = "true";
