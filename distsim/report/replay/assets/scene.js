// Draws the network. Whatever a user wrote enters the page as text, never as markup.

const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("network").namespaceURI, tag), attributes, children);
}

function kindOf({ delay, again }) {
  if (delay < 0) return "lost";
  if (again) return "twice";
  return delay > 0 ? "late" : "sent";
}

// Outlines of about one area, for the second kind of node onwards. The first kind is a circle.
const CORNERS = [
  [[-0.88, -0.88], [0.88, -0.88], [0.88, 0.88], [-0.88, 0.88]],
  [[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]],
  [[0, -1.3], [1.25, 0.85], [-1.25, 0.85]],
];

function shapeOf(recording, nodeKind, radius) {
  const corners = CORNERS[Math.min(recording.nodeKinds.indexOf(nodeKind), CORNERS.length) - 1];
  if (!corners) return svg("circle", { class: "shape", r: radius });
  return svg("polygon", { class: "shape", points: corners.flat().map((each) => each * radius).join(" ") });
}

const RING_GAP = 4.5;
const LANE = 3.5;

class Scene {
  constructor(recording, onSelect) {
    this.recording = recording;
    byId("network").addEventListener("click", (event) => {
      const node = event.target.closest(".node");
      onSelect(node ? Number(node.dataset.node) : null);
    });
  }

  /** Lays the network out again, if it, the arrangement or the room has changed. */
  arrange(network, rowKey) {
    const { width, height } = byId("network").getBoundingClientRect();
    const wanted = [network, rowKey, width, height];
    if (this.arranged?.every((each, index) => each === wanted[index])) return;
    this.arranged = wanted;
    const rows = rowKey !== undefined && rowsOf(this.recording, network, rowKey);
    Object.assign(this, rows ? byRows(rows, network, width, height) : byDistance(network, width, height));
    byId("bands").replaceChildren(
      ...this.bands.flatMap(({ label, top, height }, index) => [
        svg("rect", { y: top, width, height, opacity: (index + 1) % 2 }),
        svg("text", { x: 8, y: top + 15 }, label),
      ]),
    );
    if (!network.nodes.length) byId("bands").append(svg("text", { x: 14, y: 24 }, "No node to show in this stage."));
    this.edges = network.edges.map((ends) => [ends, svg("path", { d: this.curve(...ends) })]);
    byId("edges").replaceChildren(...this.edges.map(([, path]) => path));
    const names = placeNames(this.wantedNames(network), this.points, width, height);
    this.nodes = network.nodes.map((node) => [node, this.nodeElement(node, names.get(node))]);
    byId("nodes").replaceChildren(...this.nodes.map(([, element]) => element));
    wiring.annotate(this, network);
  }

  /** The nodes that a fault marks come first, since an error or a reason is likely to name them. */
  wantedNames(network) {
    const names = network.nodes.map((node) => {
      const rings = this.recording.marks(node, this.recording.end).length;
      return { node, texts: wiring.namesOf(node), radius: this.radius + 1 + RING_GAP * rings };
    });
    return names.sort((a, b) => this.isMarked(b.node) - this.isMarked(a.node));
  }

  isMarked(node) {
    return this.recording.crashes.has(node) || this.recording.marks(node, this.recording.end).length > 0;
  }

  nodeElement(node, place) {
    const { x, y } = this.points.get(node);
    const isShown = place.hasRoom || this.recording.blamed.has(node) || this.recording.error?.node === node;
    const name = svg("text", { class: isShown ? "name" : "name crowded", x: place.x, y: place.y }, place.text);
    return svg(
      "g",
      { class: "node", "data-node": node, transform: `translate(${x} ${y})` },
      shapeOf(this.recording, this.recording.kinds[node], this.radius),
      svg("text", { "font-size": Math.max(9, 1.05 * this.radius) }),
      svg("title", {}, this.recording.labels[node]),
      name,
    );
  }

  /** From rim to rim, `aside` pixels to the right. Within a row it bows, so as not to run through other nodes. */
  curve(from, to, aside = 0) {
    const [a, b] = [this.points.get(from), this.points.get(to)];
    const bow = this.bands.length && a.y === b.y ? Math.min(60, 0.35 * Math.abs(a.x - b.x)) : 0;
    const scale = aside / (Math.hypot(b.x - a.x, b.y - a.y) || 1);
    const [dx, dy] = [(a.y - b.y) * scale, (b.x - a.x) * scale];
    const bend = { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 + bow };
    const [start, end] = [a, b].map(({ x, y }) => {
      const share = Math.min(1, (this.radius + 1) / Math.hypot(bend.x - x, bend.y - y));
      return `${x + dx + (bend.x - x) * share} ${y + dy + (bend.y - y) * share}`;
    });
    return `M${start}Q${bend.x + dx} ${bend.y + dy} ${end}`;
  }

  draw(moment, key, scale, selected) {
    for (const [node, element] of this.nodes) {
      const { value, isNew } = this.recording.note(key, node, moment.position);
      const [shape, text] = element.children;
      const color = scale.get(value) ?? BLANK;
      const fits = typeof value === "number" && this.radius >= 3.5 + 2.5 * String(value).length;
      shape.setAttribute("fill", color);
      text.setAttribute("fill", inkOn(color));
      text.textContent = this.recording.hasCrashed(node, moment.position) ? "✕" : fits ? value : "";
      const rings = this.recording.marks(node, moment.position).map((mark, index) => {
        return svg("circle", { class: `ring ${mark}`, r: this.radius + RING_GAP * (index + 1) });
      });
      for (const ring of element.querySelectorAll(".ring")) ring.remove();
      element.append(...rings);
      element.classList.toggle("changed", Boolean(isNew));
      element.classList.toggle("selected", node === selected);
    }
    for (const [ends, path] of this.edges) path.classList.toggle("near", ends.includes(selected));
    const isDrawn = ({ from, to }) => this.points.has(from) && this.points.has(to);
    const messages = moment.messages.filter(isDrawn);
    // Where fates differ, each direction of an edge has a lane of its own, so that neither hides the other.
    const path = ({ from, to }) => this.curve(from, to, this.recording.hasFates ? LANE : 0);
    const travelling = new Set(moment.underWay.filter(isDrawn).map(path));
    byId("under-way").replaceChildren(...[...travelling].map((d) => svg("path", { d })));
    const hasFocus = this.points.has(selected);
    byId("messages").style.setProperty("--strength", Math.max(0.25, Math.min(0.85, 7 / Math.sqrt(messages.length))));
    byId("messages").replaceChildren(
      ...messages.map((message) => {
        const focus = [message.from, message.to].includes(selected) ? "near" : "far";
        return svg("path", { class: `${kindOf(message)} ${hasFocus ? focus : ""}`, d: path(message) });
      }),
    );
  }
}
