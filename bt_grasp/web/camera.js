// The latest image, with the box of each object that is known.
function drawCamera({ image, lens, boxes }) {
  const box = emptied("camera");
  if (!image) return void add(box, "div", "No image yet.", { class: "note" });
  const [width, height] = image.size, svg = add(box, "svg", "", { viewBox: `0 0 ${width} ${height}` });
  const inside = add(svg, "svg", "", { width, height });
  add(inside, "image", "", { href: `data:image/jpeg;base64,${image.jpeg}`, width, height });
  for (const thing of lens?.image === image.number ? boxes.filter((one) => one.object) : []) {
    const rays = moved(lens.P, triples(thing.vertices)), corners = rays.map(([u, v, depth]) => [u / depth, v / depth]);
    if (rays.some((ray) => ray[2] < 0.01)) continue;
    add(inside, "path", "", { d: BOX_EDGES.map(([a, b]) => `M${corners[a]}L${corners[b]}`).join(""), stroke: "#0ff", "stroke-width": width / 400 });
    const style = `font-size:${width / 26}px;fill:#fff;stroke:#000;stroke-width:${width / 200};paint-order:stroke`;
    add(inside, "text", thing.name, { x: corners[1][0], y: corners[1][1], style });
  }
}
