// What the model adds to the picture: directions, missing links, port numbers, and ids beside labels.

const MOST_PORTS = 120;

class Wiring {
  constructor(recording) {
    this.recording = recording;
    Object.assign(this, { arcs: [], successors: [], ports: [], ...recording.wiring });
    const changes = recording.frames.filter((frame) => frame.missing);
    this.positions = changes.map((frame) => frame.round + frame.stage);
    this.missing = changes.map((frame) => new Set(frame.missing.map(String)));
    const { ids, labels, nodeKinds } = recording;
    this.showsIds = !nodeKinds.length && !this.anonymous && labels.some((label, node) => label !== String(ids[node]));
  }

  /** Called whenever the scene has been laid out anew. */
  annotate(scene, network) {
    const arcs = new Set([...this.arcs, ...this.successors].map(String));
    for (const [[one, other], path] of scene.edges) {
      path.classList.toggle("forward", arcs.has(`${one},${other}`));
      path.classList.toggle("backward", arcs.has(`${other},${one}`));
    }
    const ports = this.ports.length <= MOST_PORTS ? this.ports : [];
    byId("annotations").replaceChildren(
      ...ports.map(([node, port, neighbor]) => {
        const [a, b] = [scene.points.get(node), scene.points.get(neighbor)];
        const share = Math.min(0.4, (scene.radius + 16) / Math.hypot(b.x - a.x, b.y - a.y));
        return svg("text", { class: "port", x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) }, port);
      }),
    );
  }

  draw(scene, moment) {
    const missing = moment.isRound ? this.missing[lastAtMost(this.positions, moment.position)] : undefined;
    for (const [ends, path] of scene.edges) path.classList.toggle("missing", Boolean(missing?.has(String(ends))));
  }

  /** Lines for the legend. */
  marks() {
    const lines = [];
    if (this.arcs.length) lines.push(["▷ a link's direction"]);
    if (this.successors.length) lines.push(["▷ towards the successor"]);
    if (this.missing.length) lines.push([html("span", { class: "stroke missing" }), "a link missing in this round"]);
    if (this.anonymous) lines.push(["No node has an id. A port's number stands at its end of the edge."]);
    if (this.clique) lines.push(["A clique: any two nodes can talk. The grey edges are only their input."]);
    return lines.map((parts) => html("li", {}, ...parts));
  }

  /** Ways to name a node in the picture, for less and less room. */
  namesOf(node) {
    const [label, id] = [this.recording.labels[node].slice(0, 12), this.recording.ids[node]];
    return this.showsIds ? [`${label} · id ${id}`, label, `id ${id}`] : [label];
  }

  /** What a node is known by. */
  identity(node) {
    if (!this.anonymous) return `id ${this.recording.ids[node]}`;
    const own = this.ports.filter(([owner]) => owner === node);
    return ["no id", ...own.map(([, port, neighbor]) => `port ${port} to ${this.recording.labels[neighbor]}`)].join(", ");
  }
}
