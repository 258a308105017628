// The traced trial, and what holds at each position of the slider.
// A position is a round plus the index of its stage, so each stage has a start of its own.
// One more position follows the last round, and shows how the trial ended.

const LOST = -1;
const CUT = -2;

/** The index of the last of the rising `numbers` that is at most `limit`, or -1. */
function lastAtMost(numbers, limit) {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function entry(map, key, make) {
  if (!map.has(key)) map.set(key, make());
  return map.get(key);
}

class Recording {
  constructor(data) {
    Object.assign(this, data);
    this.nodeKinds = [...new Set(data.kinds)].filter((kind) => kind !== null);
    this.end = data.rounds + data.stages.length;
    this.starts = data.stages.map((stage, index) => stage.start + index);
    this.positions = data.frames.map((frame) => frame.round + frame.stage);
    this.phaseEnds = data.phases.map(([, last]) => last);
    this.history = new Map(); // key → node → the positions at which its value changed, and the values
    this.crashes = new Map(); // node → the positions at which it crashed and recovered, in turn
    this.liars = new Set();
    this.blamed = new Map(); // node → position
    this.error = null; // the node that raised one, and the position
    this.arrivals = new Map(); // position → messages
    this.lateMessages = []; // each with the positions at which it is sent and arrives
    this.activeKeys = data.stages.map(() => new Map()); // key → the positions of its first and last change
    const soFar = { main: 0, apart: 0 };
    data.frames.forEach((frame, index) => {
      soFar[data.stages[frame.stage].apart ? "apart" : "main"] += frame.sent;
      frame.soFar = { ...soFar };
      this.readNotes(frame, this.positions[index]);
      this.readMessages(frame, this.positions[index]);
    });
    this.totals = soFar;
    this.hasFates = data.frames.some((frame) => frame.messages.some(({ delay, again }) => delay || again));
    this.stops = [...new Set([...this.positions, ...this.arrivals.keys(), this.end])].sort((a, b) => a - b);
  }

  readNotes(frame, position) {
    for (const [node, keyIndex, valueIndex] of frame.notes) {
      const [key, value] = [this.values[keyIndex], this.values[valueIndex]];
      if (this.readFault(node, `${key}: ${value}`, position)) continue;
      const byNode = entry(this.history, key, () => new Map());
      const changes = entry(byNode, node, () => ({ positions: [], values: [] }));
      if (changes.values.at(-1) === value) continue;
      changes.positions.push(position);
      changes.values.push(value);
      entry(this.activeKeys[frame.stage], key, () => ({ key, first: position })).last = position;
    }
  }

  /** Whether a note is the engine's own. */
  readFault(node, note, position) {
    if (note === "state: crashed" || note === "fault: recovered") {
      const turns = entry(this.crashes, node, () => []);
      if ((turns.length % 2 === 0) === (note === "state: crashed")) turns.push(position);
    } else if (note === "fault: byzantine") this.liars.add(node);
    else if (note === "fault: blamed") this.blamed.set(node, position);
    else if (note === "fault: raised") this.error = { node, position };
    else return false;
    return true;
  }

  readMessages(frame, position) {
    const { relay } = this.stages[frame.stage];
    frame.messages = frame.messages.map(([from, to, payload, bits, delay, copy]) => {
      const message = { from, to, payload: this.values[payload], bits, delay, late: delay * relay };
      if (copy !== undefined) message.again = { ...message, delay: copy, late: copy * relay, isCopy: true };
      for (const each of message.again ? [message, message.again] : [message]) {
        if (each.delay >= 0 && position + each.late <= this.lastOf(frame.stage)) {
          entry(this.arrivals, position + each.late, () => []).push(each);
        }
        const last = Math.min(position + each.late, this.lastOf(frame.stage));
        if (each.delay > 0) this.lateMessages.push({ message: each, first: position, last });
      }
      return message;
    });
  }

  lastOf(stageIndex) {
    return (this.starts[stageIndex + 1] ?? this.end) - 1;
  }

  at(position) {
    const stageIndex = Math.max(0, lastAtMost(this.starts, position));
    const latest = lastAtMost(this.positions, position);
    const frame = this.positions[latest] === position ? this.frames[latest] : null;
    const round = Math.min(position - stageIndex, this.rounds);
    const isRound = position !== this.starts[stageIndex] && position !== this.end;
    return {
      position,
      round,
      isRound,
      stageIndex,
      stage: this.stages[stageIndex],
      network: this.networks[this.stages[stageIndex].network],
      phaseIndex: isRound ? lastAtMost(this.phaseEnds, round - 1) + 1 : -1,
      sent: frame?.sent ?? 0,
      undelivered: frame?.undelivered ?? 0,
      takes: frame?.takes,
      largest: frame?.largest,
      soFar: this.frames[latest]?.soFar ?? { main: 0, apart: 0 },
      messages: frame?.messages ?? [],
      underWay: this.lateMessages.filter(({ first, last }) => first < position && position <= last).map(({ message }) => message),
      arrivals: this.arrivals.get(position) ?? [],
    };
  }

  /** The position one step on (1) or back (-1). In a relayed stage a step is several rounds. */
  step(position, direction, skipsQuiet) {
    if (skipsQuiet) {
      const index = direction > 0 ? lastAtMost(this.stops, position) + 1 : lastAtMost(this.stops, position - 1);
      return this.stops[index] ?? position;
    }
    return this.aligned(Math.max(0, Math.min(this.end, position + direction)), direction);
  }

  aligned(position, direction) {
    const { stageIndex, stage } = this.at(position);
    const over = (position - this.starts[stageIndex]) % stage.relay;
    if (position === this.end || over <= 0) return position;
    return Math.min(position - over + (direction > 0 ? stage.relay : 0), this.lastOf(stageIndex) + 1);
  }

  /** A node's value for a key, and whether it got it just now. */
  note(key, node, position) {
    const changes = this.history.get(key)?.get(node);
    const index = changes ? lastAtMost(changes.positions, position) : -1;
    return index < 0 ? {} : { value: changes.values[index], isNew: changes.positions[index] === position };
  }

  hasCrashed(node, position) {
    return lastAtMost(this.crashes.get(node) ?? [], position) % 2 === 0;
  }

  /** What is marked on a node, by the name of its ring. */
  marks(node, position) {
    const turn = lastAtMost(this.crashes.get(node) ?? [], position);
    const marks = {
      liar: this.liars.has(node),
      recovered: turn % 2 === 1,
      blamed: this.blamed.get(node) <= position,
      raised: this.error?.node === node && this.error.position <= position,
    };
    return Object.keys(marks).filter((name) => marks[name]);
  }

  /** The key worth watching: the earliest that this stage is still changing, and in the end its newest. */
  keyInFocus({ stageIndex, position }) {
    for (let index = stageIndex; index >= 0; index--) {
      const begun = [...this.activeKeys[index].values()].filter(({ first }) => first <= position);
      const newest = begun.find(({ first }) => first === begun.at(-1).first);
      if (newest) return (begun.find(({ last }) => last >= position) ?? newest).key;
    }
    return this.history.keys().next().value;
  }
}
