// The live page. It uses only the server's routes, with the token from its own address.
const token = new URLSearchParams(location.search).get("token") || "";
const headers = { Authorization: `Bearer ${token}` };
const SCENE_EVERY_MS = 200, RETRY_MS = 1000, MOST_ORDERS = 40, SAID_LINES = 3;
const tree = new TreeView(), scene = new SceneView(offerToFetch), orders = new Map(), layers = {}, shown = {};
let tasks = [], cell = null, said = [], sceneVersion = 0;
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function request(path, options = {}) {
  const response = await fetch(path, { headers, ...options });
  if (!response.ok) throw new Error((await response.json()).error.message);
  return response;
}

const get = async (path) => (await request(path)).json();

function notice(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
  return byId(id);
}

async function post(path, body) {
  notice("refusal", "");
  await request(path, { method: "POST", body: body && JSON.stringify(body) }).catch((error) => notice("refusal", error.message));
}

const order = (name, inputs) => post("/runs", { tree: name, inputs });

// A button that is built anew between a press and its release is never clicked.
function ifChanged(name, value, show) {
  if (shown[name] !== (shown[name] = JSON.stringify(value))) show();
}

function showTasks() {
  const list = emptied("task");
  for (const task of tasks) add(list, "option", task.name).selected = task.name === "fetch";
  showForm();
}

function showForm() {
  const task = tasks[byId("task").selectedIndex], box = emptied("inputs");
  byId("description").textContent = task.description;
  for (const port of task.ports.filter((one) => one.direction !== "output")) {
    add(add(box, "label", `${port.name} `, { title: port.doc }), "input", "", { "data-port": port.name, size: 9, placeholder: port.default ?? "" });
  }
}

function start(event) {
  event.preventDefault();
  const given = [...byId("inputs").querySelectorAll("input")].filter((input) => input.value);
  order(tasks[byId("task").selectedIndex].name, Object.fromEntries(given.map((input) => [input.dataset.port, input.value])));
}

// One stray click must not move a robot, so it asks first.
function offerToFetch(thing) {
  if (thing.state === "held" || byId("chosen").open) return;
  const holds = (place) => thing.centre.every((value, axis) => place.low[axis] <= value && value <= place.high[axis]);
  const source = layers.cell.places.find(holds)?.name ?? "", near = thing.centre.slice(0, 2).map((value) => value.toFixed(3)).join(",");
  const dialog = emptied("chosen"), then = (action) => () => { dialog.close(); action(); };
  add(dialog, "p", `Fetch the ${thing.name}${source && ` from the ${source}`}?`);
  const buttons = add(dialog, "div", "", { class: "bar" });
  addButton(buttons, "Cancel", then(() => {}));
  for (const { name: destination } of layers.cell.places.filter((place) => place.name !== source)) {
    const [task, which] = thing.library ? ["fetch", { object: thing.name }] : ["fetch-unknown", { near }];
    addButton(buttons, `To the ${destination}`, then(() => order(task, { ...which, source, destination, upright: true })));
  }
  dialog.showModal();
}

function showCell() {
  const running = cell.running, question = running?.question;
  document.title = `${cell.cell}: ${cell.state}`;
  byId("title").textContent = cell.cell;
  Object.assign(byId("state"), { textContent: cell.state, className: cell.state });
  byId("running").textContent = running ? `${running.tree} ${inputsAsText(running.inputs)}` : "";
  byId("pause").disabled = cell.state !== "running";
  byId("resume").disabled = cell.state !== "paused";
  ifChanged("fault", cell.fault, () => {
    const box = notice("fault", cell.fault ? `${cell.fault.code}: ${cell.fault.message}\nSee that all is clear, and then: ` : "");
    addButton(box, "Reset", () => post("/reset"));
    addButton(box, "Reset, and forget what was seen or held", () => post("/reset", { forget: true }));
  });
  ifChanged("question", [running?.id, question], () => {
    const box = notice("question", question ? `${question.text} ` : "");
    for (const answer of question?.options || []) addButton(box, answer, () => post(`/runs/${running.id}/answer`, { question: question.number, answer }));
  });
}

function showOrders() {
  for (const id of [...orders.keys()].slice(0, -MOST_ORDERS)) orders.delete(id);
  const table = emptied("orders");
  for (const { id, tree: name, inputs, state, result } of [...orders.values()].reverse()) {
    const row = addRow(table, [name, inputsAsText(inputs), state === "finished" ? result.status : state, result?.reason?.message ?? "", ""]);
    row.children[2].className = state === "finished" ? result.status : state;
    if (state === "queued") addButton(row.lastChild, "Withdraw", () => post(`/runs/${id}/stop`));
  }
}

async function showReports() {
  const names = await get("/logs?last=20"), box = emptied("reports");
  for (const name of names) {
    add(add(box, "div"), "a", name, { href: `/logs/${encodeURIComponent(name)}/report?token=${encodeURIComponent(token)}`, target: "_blank" });
  }
}

function showScene() {
  scene.draw(layers);
  ifChanged("camera", [layers.image?.number, layers.lens, layers.boxes], () => drawCamera(layers));
  const standing = () => scene.things.filter((thing) => thing.state !== "held");
  ifChanged("buttons", [layers.cell, standing().map((thing) => thing.name)], () => {
    const places = emptied("places"), objects = emptied("objects");
    for (const { name: place } of layers.cell?.places || []) addButton(places, `Look at the ${place}`, () => order("which-objects", { place }));
    standing().forEach((thing, index) => addButton(objects, `Fetch the ${thing.name}…`, () => offerToFetch(standing()[index])));
  });
}

const HANDLERS = {
  cell(data) { cell = data; showCell(); },
  run(data) { orders.set(data.id, data); showOrders(); if (data.result) showReports().catch(() => {}); },
  tree(data) { tree.load(data.nodes); tree.draw(data.time); said = []; notice("said", ""); },
  tick(data) {
    for (const [time, index, status] of data.changes) {
      tree.apply([time, index, status, status === "FAILURE" && tree.nodes[index].name === data.failure?.node && data.failure.message]);
    }
    tree.draw(data.time, data.details);
    notice("said", (said = [...said, ...data.said].slice(-SAID_LINES)).join("\n"));
  },
};

// EventSource cannot send the token in a header.
async function followEvents() {
  const reader = (await request("/events")).body.pipeThrough(new TextDecoderStream()).getReader();
  const [listed, runs] = await Promise.all([get("/trees"), get("/runs"), showReports()]);
  tasks = listed.filter((entry) => entry.task);
  ifChanged("tasks", tasks, showTasks);
  orders.clear();
  for (const run of runs) orders.set(run.id, run);
  showOrders();
  sceneVersion = 0;
  for (let rest = "", part; !(part = await reader.read()).done; ) {
    const events = (rest + part.value).split("\n\n");
    rest = events.pop();
    for (const [, kind, data] of events.map((text) => /^event: (\w+)\ndata: (.*)$/s.exec(text) || [])) HANDLERS[kind]?.(JSON.parse(data));
  }
}

async function followScene() {
  const since = sceneVersion, answer = await get(`/scene?since=${since}`), began = performance.now();
  Object.assign(layers, answer.layers);
  if (sceneVersion === since) sceneVersion = answer.version;
  if (Object.keys(answer.layers).length || !scene.drawn) showScene();
  await new Promise(requestAnimationFrame);
  // With no graphics card a frame is slow. The buttons, and a robot on the same machine, then come first.
  await pause(Math.min(Math.max(SCENE_EVERY_MS, 3 * (performance.now() - began)), 2 * RETRY_MS));
}

async function forever(step, onFailure) {
  for (;;) await step().catch((error) => { onFailure(error); return pause(RETRY_MS); });
}

byId("task").onchange = showForm;
byId("order").onsubmit = start;
byId("stop").onclick = () => post("/stop");
for (const name of ["pause", "resume"]) byId(name).onclick = () => post(`/runs/${cell.running.id}/${name}`);
byId("occupied").onchange = byId("unseen").onchange = showScene;
forever(
  async () => { await followEvents(); throw new Error("the server has shut down"); },
  (error) => Object.assign(byId("state"), { textContent: `not connected: ${error.message}`, className: "fault" }),
);
forever(followScene, () => {});
