// The controls. The page joins the replay's files into one module, with this one last.

const recording = new Recording(JSON.parse(byId("replay-data").textContent));
const wiring = new Wiring(recording);
const keys = [...recording.history.keys()];
const scales = new Map(keys.map((key) => [key, colorScale(key, recording.history.get(key))]));
// The replay of an error opens where it happened.
const view = { position: recording.error?.position ?? 0, selected: recording.error?.node ?? null, timer: null };
const scene = new Scene(recording, select);

function show() {
  const moment = recording.at(view.position);
  const key = keys[byId("color-key").value] ?? recording.keyInFocus(moment);
  const scale = scales.get(key) ?? new Map();
  scene.arrange(moment.network, rowKey(moment));
  scene.draw(moment, key, scale, view.selected);
  wiring.draw(scene, moment);
  showStatus(recording, moment);
  showLegend(recording, moment, key, scale);
  showNode(recording, moment, view.selected);
  byId("slider").value = view.position;
  byId("phase-bands").querySelector(".current")?.classList.remove("current");
  byId("phase-bands").children[moment.phaseIndex]?.classList.add("current");
}

/** Left to itself, a stage that forms layers shows them as rows. */
function rowKey({ stageIndex }) {
  const choice = byId("arrangement").value;
  if (choice !== "auto") return keys[choice];
  return recording.activeKeys[stageIndex].has("layer") ? "layer" : undefined;
}

function select(node) {
  view.selected = node;
  show();
}

function step(direction) {
  view.position = recording.step(view.position, direction, byId("skip").checked);
  show();
}

function pause() {
  clearTimeout(view.timer);
  view.timer = null;
  byId("play").textContent = "Play";
}

function play() {
  if (view.position === recording.end) jump(0);
  else step(1);
  if (view.position === recording.end) return pause();
  byId("play").textContent = "Pause";
  view.timer = setTimeout(play, Number(byId("speed").value));
}

function jump(position) {
  pause();
  view.position = position;
  show();
}

function stepByHand(direction) {
  pause();
  step(direction);
}

function onKey(event) {
  const { top, bottom } = byId("replay").getBoundingClientRect();
  const isInSight = top < innerHeight && bottom > 0;
  if (!isInSight || event.altKey || event.ctrlKey || event.metaKey || event.target.closest(".scrolls, pre")) return;
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction) return;
  event.preventDefault();
  stepByHand(direction);
}

function drawTimeline() {
  const percent = (rounds) => `${(100 * rounds) / recording.end}%`;
  const positionOf = (round) => round + recording.stages.filter((stage) => stage.start < round).length - 1;
  const bands = recording.phases.map(([name, last], index) => {
    const first = positionOf((recording.phases[index - 1]?.[1] ?? 0) + 1);
    const style = `left: ${percent(first - 0.5)}; width: ${percent(positionOf(last) - first + 1)}`;
    return html("span", { style, title: name }, html("div", {}, name));
  });
  byId("phase-bands").replaceChildren(...bands);
  const busiest = recording.frames.reduce((most, frame) => Math.max(most, frame.sent), 1);
  const bars = recording.frames.map(({ sent }, index) => {
    const height = sent && 0.1 + 0.9 * Math.sqrt(sent / busiest);
    return `M${recording.positions[index] / recording.end} 1v${-height}`;
  });
  byId("traffic").setAttribute("viewBox", "0 0 1 1");
  byId("traffic").append(svg("path", { d: bars.join("") }));
}

function fillChoices() {
  const option = (value, text) => html("option", { value }, text);
  const hasRows = (key) => recording.networks.some((network) => rowsOf(recording, network, key));
  byId("color-key").append(option("auto", "what is changing"), ...keys.map((key, index) => option(index, key)));
  byId("arrangement").append(
    option("auto", "automatically"),
    option("distance", "by distance"),
    ...keys.flatMap((key, index) => (hasRows(key) ? [option(index, `in rows by final ${key}`)] : [])),
  );
  byId("node-choice").append(option("", "none"), ...recording.labels.map((label, node) => option(node, label)));
}

byId("back").addEventListener("click", () => stepByHand(-1));
byId("forward").addEventListener("click", () => stepByHand(1));
byId("play").addEventListener("click", () => (view.timer === null ? play() : pause()));
byId("slider").max = recording.end;
byId("slider").addEventListener("input", ({ target }) => jump(recording.aligned(Number(target.value), 1)));
byId("color-key").addEventListener("change", show);
byId("arrangement").addEventListener("change", show);
byId("node-choice").addEventListener("change", ({ target }) => select(target.value ? Number(target.value) : null));
addEventListener("keydown", onKey);
addEventListener("resize", show);
fillChoices();
drawTimeline();
showMarks(recording);
show();
