// The report. One time, which the slider sets, drives all that it shows.
const run = JSON.parse(byId("data").textContent);
const COLOURS = { SUCCESS: "#2a9d5c", FAILURE: "#d33", HALTED: "#d98200", SKIPPED: "#aab" };
const tree = new TreeView(), scene = new SceneView(), followers = [];
let now = run.duration, playing = false, drawing = false;

function showSummary() {
  document.title = `${run.tree}: ${run.status}`;
  add(byId("title"), "span", `${run.tree} `);
  add(byId("title"), "span", run.status, { class: run.status });
  const { cell, scene, seed, inputs } = run.about;
  add(byId("about"), "div", [run.began, `cell ${cell}`, `scene ${scene || "default"}`, `seed ${seed}`, inputsAsText(inputs)].filter(Boolean).join(", "));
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
  for (const item of run.incidents) {
    const row = addRow(byId("incidents"), ["", `${item.count}×`, item.code, item.message]);
    addButton(row.firstChild, `${item.time.toFixed(1)}\u00a0s`, () => seek(item.time));
  }
  for (const thing of run.immovable) addRow(byId("incidents"), ["", "", "", `the ${thing.name} cannot be moved: ${thing.why}`]);
}

// A chart's line for the time. A click on the chart seeks.
function addCursor(svg, left, width, top, bottom) {
  const cursor = add(svg, "path", "", { class: "cursor", stroke: "#1d2430" });
  followers.push(() => cursor.setAttribute("d", `M${left + (width * now) / run.duration} ${top}V${bottom}`));
  svg.onclick = (event) => {
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    seek(((x - left) / width) * run.duration);
  };
}

function showTimeline() {
  const lanes = [...new Set(run.spans.map((span) => span[0]))], height = 16 * lanes.length + 20;
  const svg = add(byId("timeline"), "svg", "", { class: "wide", viewBox: `0 0 1400 ${height}` });
  const x = (time) => 260 + (1120 * time) / run.duration, step = Math.ceil(run.duration / 15);
  for (let time = 0; time <= run.duration; time += step) {
    add(svg, "path", "", { d: `M${x(time)} 0V${height - 16}`, stroke: "#e4e4ec" });
    add(svg, "text", `${time} s`, { x: x(time), y: height - 3, "text-anchor": "middle", fill: "#687080" });
  }
  lanes.forEach((name, lane) => add(svg, "text", name, { x: 252, y: 16 * lane + 11, "text-anchor": "end" }));
  for (const [name, began, ended, status, why] of run.spans) {
    const box = { x: x(began), y: 16 * lanes.indexOf(name) + 2, width: Math.max(x(ended) - x(began), 2), height: 11 };
    add(add(svg, "rect", "", { ...box, fill: COLOURS[status] }), "title", `${name}, ${began} to ${ended} s: ${why || status}`);
  }
  addCursor(svg, 260, 1120, 0, height - 16);
}

function showPlots() {
  if (!run.measured.length) return;
  [...run.joints, "gripper width, m", "force, N"].forEach((name, joint) => {
    const values = run.measured.map((row) => row[joint + 1]), low = Math.min(...values), high = Math.max(...values);
    const svg = add(byId("plots"), "svg", "", { class: "wide", viewBox: "0 0 280 86" }), label = add(svg, "text", "", { x: 2, y: 11 });
    const line = (rows) => rows.map((row) => `${(280 * row[0]) / run.duration},${82 - (64 * (row[joint + 1] - low)) / (high - low || 1)}`).join(" ");
    for (const path of joint < run.joints.length ? run.planned : []) {
      add(svg, "polyline", "", { points: line(path), fill: "none", stroke: "#f5a742", "stroke-width": 4 });
    }
    add(svg, "polyline", "", { points: line(run.measured), fill: "none", stroke: "#1c5fc4" });
    followers.push(() => { label.textContent = `${name}: ${(latest(run.measured) || run.measured[0])[joint + 1].toFixed(3)} (${low.toFixed(2)} to ${high.toFixed(2)})`; });
    addCursor(svg, 0, 280, 16, 86);
  });
}

// Of rows that each begin with their time.
const latest = (rows) => rows.findLast((row) => row[0] <= now);

function showMoment() {
  const layers = Object.fromEntries(Object.entries(run.layers).map(([name, changes]) => [name, latest(changes)?.[1]]));
  tree.load(run.nodes);
  for (const change of run.changes) if (change[0] <= now) tree.apply(change);
  tree.draw(now);
  drawCamera(layers);
  scene.draw(layers, now >= run.duration ? run.immovable.map((thing) => thing.position) : []);
  const table = emptied("tests");
  for (const test of layers.tests || []) addRow(table, [test.target, test.direction, test.free ? "free" : test.why]);
  for (const follow of followers) follow();
  byId("clock").textContent = `${now.toFixed(2)} of ${run.duration.toFixed(2)} s`;
}

// A slider gives more times than can be drawn, so only the latest is.
function seek(time) {
  byId("time").value = now = Math.min(Math.max(Math.round(time * 1000) / 1000, 0), run.duration);
  if (!drawing) requestAnimationFrame(() => { drawing = false; showMoment(); });
  drawing = true;
}

async function playOrPause() {
  playing = !playing;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (playing && now >= run.duration) seek(0);
  for (let last = performance.now(); playing; ) {
    await new Promise(requestAnimationFrame);
    const elapsed = performance.now() - last;
    last += elapsed;
    if (playing) seek(now + elapsed / 1000);
    if (playing && now >= run.duration) playOrPause();
  }
}

Object.assign(byId("time"), { max: run.duration, value: now, oninput: (event) => seek(Number(event.target.value)) });
byId("play").onclick = playOrPause;
byId("occupied").onchange = byId("unseen").onchange = showMoment;
for (const show of [showSummary, showTimeline, showPlots, showMoment]) show();
document.body.dataset.ready = "true";
