// The words around the picture: the round's status, the legend, and the chosen node's mail.

const MOST_IN_LEGEND = 14;
const ARROWS = {
  sent: "a message",
  late: "a message that will arrive late",
  twice: "a message that will arrive twice",
  lost: "a message lost or cut off",
};
const RINGS = {
  liar: "Byzantine",
  recovered: "recovered",
  blamed: "at fault: these outputs alone are rejected",
  raised: "raised the error",
};

const count = (number) => number.toLocaleString("en-US");
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const brief = (value) => (typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(5)) : value);

function showStatus(recording, moment) {
  const { stage, round, soFar, sent } = moment;
  const last = count(recording.rounds);
  const remarks = [];
  if (moment.isRound) {
    const span = stage.relay > 1 ? `Rounds ${count(round - stage.relay + 1)}–` : "Round ";
    byId("round").textContent = `${span}${count(round)} of ${last}`;
    remarks.push(`phase: ${recording.phases[moment.phaseIndex]?.[0] ?? stage.name}`);
    if (moment.takes) remarks.push(`stretched to ${count(moment.takes)} real rounds by a message of ${count(moment.largest)} bits`);
  } else if (moment.position === recording.end) {
    byId("round").textContent = `${recording.whole ? "The end" : "The replay stops here"}, after round ${last}`;
  } else {
    byId("round").textContent = `Before round ${count(round + 1)}`;
    remarks.push(recording.stages.length > 1 ? `stage ${moment.stageIndex + 1} begins: ${stage.name}` : "the start");
  }
  if (moment.position !== recording.end) {
    if (stage.relay > 1) remarks.push(`an edge here takes ${stage.relay} rounds`);
    if (stage.apart) remarks.push("counted apart from the trial's rounds");
  }
  if (moment.position === recording.error?.position) {
    remarks.push(`node ${recording.labels[recording.error.node]} then raises the error, on its way into round ${count(round + 1)}`);
  }
  byId("phase").textContent = remarks.join(" · ");

  const counts = [];
  if (moment.isRound) counts.push(sent ? `${plural(sent, "message")} now` : "no message now");
  if (moment.undelivered) counts.push(`${count(moment.undelivered)} of them lost or cut off`);
  if (moment.underWay.length) counts.push(`${count(moment.underWay.length)} from earlier rounds still travelling`);
  if (moment.messages.length < sent) counts.push(`${count(moment.messages.length)} drawn`);
  counts.push(`${count(soFar.main)} of ${plural(recording.totals.main, "message")} so far`);
  if (soFar.apart) counts.push(`${count(soFar.apart)} apart`);
  byId("counts").textContent = counts.join(" · ");
  byId("slider").setAttribute("aria-valuetext", byId("round").textContent);
}

function showLegend(recording, moment, key, scale) {
  const tally = new Map();
  for (const node of moment.network.nodes) {
    const { value } = recording.note(key, node, moment.position);
    tally.set(value, (tally.get(value) ?? 0) + 1);
  }
  const present = [...scale.keys()].filter((value) => tally.has(value));
  const stride = Math.ceil(present.length / MOST_IN_LEGEND);
  const listed = present.filter((_, index) => index % stride === 0);
  const items = [...listed, ...(tally.has(undefined) && key !== undefined ? [undefined] : [])].map((value) => {
    const swatch = html("span", { class: "swatch", style: `background: ${scale.get(value) ?? BLANK}` });
    return html("li", {}, swatch, `${brief(value) ?? "none"} `, html("small", {}, `×${tally.get(value)}`));
  });
  if (stride > 1) items.push(html("li", {}, html("small", {}, `and ${present.length - listed.length} more values`)));
  byId("legend-title").textContent = key === undefined ? "No node here notes a state" : `Nodes by ${key}`;
  byId("legend").replaceChildren(...items);
}

function showMarks(recording) {
  const kinds = new Set(recording.frames.flatMap((frame) => frame.messages.map(kindOf)));
  const marks = Object.entries(ARROWS).filter(([kind]) => kinds.has(kind));
  const items = marks.map(([kind, meaning]) => html("li", {}, html("span", { class: `stroke ${kind}` }), meaning));
  if (recording.lateMessages.length) items.push(html("li", {}, html("span", { class: "stroke under-way" }), "a late message, still travelling"));
  if (recording.history.size) items.unshift(html("li", {}, html("span", { class: "swatch changed" }), "just changed"));
  if (recording.crashes.size) items.push(html("li", {}, "✕ crashed"));
  const hasRecovery = [...recording.crashes.values()].some((turns) => turns.length > 1);
  const isUsed = { liar: recording.liars.size, recovered: hasRecovery, blamed: recording.blamed.size, raised: recording.error };
  for (const [mark, meaning] of Object.entries(RINGS)) {
    if (isUsed[mark]) items.push(html("li", {}, html("span", { class: `swatch ring ${mark}` }), meaning));
  }
  byId("arrows").replaceChildren(...items, ...wiring.marks());
  byId("kinds").replaceChildren(
    ...recording.nodeKinds.map((kind) => html("li", {}, svg("svg", { viewBox: "-8 -8 16 16" }, shapeOf(recording, kind, 6)), kind)),
  );
}

function showNode(recording, moment, node) {
  byId("node-choice").value = node ?? "";
  if (node === null) {
    const hint = "A node's name stands beside it. Click a node for its state, inbox and outbox. The arrow keys step through the rounds.";
    byId("inspector").replaceChildren(html("p", { class: "quiet" }, hint));
    return;
  }
  const facts = [wiring.identity(node)];
  if (recording.kinds[node] !== null) facts.unshift(recording.kinds[node]);
  for (const key of recording.history.keys()) {
    const { value } = recording.note(key, node, moment.position);
    if (value !== undefined) facts.push(`${key} = ${value}`);
  }
  if (recording.hasCrashed(node, moment.position)) facts.push("crashed");
  facts.push(...recording.marks(node, moment.position).map((mark) => RINGS[mark].split(":")[0]));
  if (!moment.network.nodes.includes(node)) facts.push("not in this stage");
  // A crash is noted at the end of the last round that the node takes part in.
  const received = recording.hasCrashed(node, moment.position - 1) ? [] : moment.arrivals;
  const inbox = received.filter(({ to }) => to === node);
  const outbox = moment.messages.filter(({ from }) => from === node);
  byId("inspector").replaceChildren(
    html("p", {}, facts.join(", ")),
    ...mailbox("Inbox", inbox, ({ from }) => `from ${recording.labels[from]}: `),
    ...mailbox("Outbox", outbox, ({ to }) => `to ${recording.labels[to]}: `),
  );
  if (moment.messages.length < moment.sent) {
    byId("inspector").append(html("p", { class: "quiet" }, "Only messages that are drawn are listed."));
  }
}

function mailbox(title, messages, address) {
  const items = messages.map((message) => {
    const late = message.delay > 0 ? `, ${plural(message.late, "round")} late` : "";
    const fate = { [LOST]: ", lost", [CUT]: ", cut off" }[message.delay] ?? late;
    const copy = message.isCopy ? ", a duplicate" : message.again ? ", duplicated" : "";
    const size = html("small", {}, `· ${count(message.bits)} bits${fate}${copy}`);
    return html("li", {}, address(message), html("code", {}, message.payload), " ", size);
  });
  const heading = html("h3", {}, `${title}: ${messages.length ? plural(messages.length, "message") : "empty"}`);
  return [heading, html("ul", { id: title.toLowerCase() }, ...items)];
}
