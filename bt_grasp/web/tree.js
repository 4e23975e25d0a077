// The tree, folded around where the run is. A click opens or shuts a branch.
const MARKS = { SUCCESS: "✓", FAILURE: "✗", HALTED: "■", RUNNING: "▶", SKIPPED: "-", IDLE: "·" };

// Of a node's children, those that lead to where the run is, or to where it failed.
function onward(node, children) {
  const having = (status) => children.filter((child) => child.status === status);
  if (children.length === 1) return children;
  if (having("RUNNING").length || node.status === "SUCCESS") return having("RUNNING");
  if (having("HALTED").length) return having("HALTED");
  return node.type === "TryCatch" ? having("FAILURE").slice(0, 1) : having("FAILURE").slice(-1);
}

class TreeView {
  constructor() {
    this.chosen = new Map();
    this.load([]);
  }

  load(nodes) {
    if (nodes.length !== this.nodes?.length) this.chosen.clear();
    this.nodes = nodes.map((node, index) => ({ ...node, index, children: [], why: "" }));
    for (const node of this.nodes) this.nodes[node.parent]?.children.push(node);
  }

  // As Progress.apply does in Python.
  apply([time, index, status, why]) {
    const node = this.nodes[index];
    if (node.status !== "RUNNING") {
      Object.assign(node, { began: time, attempt: node.attempt + 1 });
      for (const child of node.children) Object.assign(child, { status: "IDLE", attempt: 0 });
    }
    Object.assign(node, { status, ended: time, why: why || "" });
  }

  draw(time, details = {}) {
    const box = emptied("tree");
    let current = null;
    const steps = (node) => node.children.flatMap((child) => {
      const saysNothing = child.children.length && child.name === child.type && (child.type === "Sequence" || node.type === "SubTree");
      return saysNothing ? steps(child) : [child];
    });
    // `stages` counts the subtrees that a node is in. Deep in, only the way to where the run is has a row.
    const visit = (node, depth, stages, onTheWay) => {
      const children = steps(node), chosen = this.chosen.get(node.index), open = chosen ?? onTheWay;
      const row = this.addRow(box, node, depth, time, details[node.index]);
      if (onTheWay) current = row;
      if (children.length) {
        row.className += " branch";
        row.onpointerdown = () => { this.chosen.set(node.index, !open); this.draw(time, details); };
      }
      const next = onward(node, children), inside = stages + (node.type === "SubTree" && children.length > 1);
      for (const child of open ? children : []) {
        const leads = onTheWay && next.includes(child);
        if (leads || chosen || inside < 3) visit(child, depth + 1, inside, leads);
      }
    };
    if (this.nodes.length) visit(this.nodes[0], 0, 0, true);
    if (current && !box.matches(":hover")) box.scrollTop = current.offsetTop - 0.7 * box.clientHeight;
  }

  addRow(box, node, depth, time, detail) {
    const row = add(box, "div", "", { class: node.status, style: `padding-left:${8 * depth}px` });
    const said = node.status === "IDLE" ? "" : detail || node.why, text = `${MARKS[node.status]} ${node.name}${said ? `: ${said}` : ""}`;
    add(row, "span", text, { title: text });
    const seconds = (node.status === "RUNNING" ? time : node.ended) - node.began;
    if (node.status !== "IDLE") add(row, "span", `${node.attempt > 1 ? `try ${node.attempt}, ` : ""}${seconds.toFixed(1)} s`, { class: "note" });
    return row;
  }
}
