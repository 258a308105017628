// Where the nodes' names stand. A name is left out if it would cover a node or another name.

const LETTER_WIDTH = 6.8;
const NAME_HEIGHT = 12;
const SIDES = [[0, 1], [0, -1], [1, 0], [-1, 0], [0.75, 0.75], [-0.75, 0.75], [0.75, -0.75], [-0.75, -0.75]];

const overlap = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

/**
 * Each node's name, its place relative to the node, and whether there is room for it.
 * `names` has a node, its texts in order of preference, and the radius that it takes up; the earlier ones choose first.
 */
function placeNames(names, points, width, height) {
  const discs = names.map(({ node, radius }) => ({ ...points.get(node), width: 1.9 * radius, height: 1.9 * radius }));
  const taken = [...discs];
  const isInside = (box) => Math.abs(2 * box.x - width) <= width - box.width && Math.abs(2 * box.y - height) <= height - box.height;
  const distance = (box, disc) => Math.hypot(
    Math.max(0, Math.abs(box.x - disc.x) - box.width / 2),
    Math.max(0, Math.abs(box.y - disc.y) - box.height / 2),
  ) - disc.width / 2;
  return new Map(
    names.map(({ node, texts, radius }, index) => {
      const { x, y } = points.get(node);
      const boxes = texts.flatMap((text) => boxesAround({ x, y }, radius, text)).filter(isInside);
      // A name that is as near to another node as to its own would mislead.
      const isClear = (box) => discs.every((disc, other) => other === index || distance(box, disc) > distance(box, discs[index]) + 2);
      const free = boxes.find((box) => !taken.some((other) => overlap(box, other)) && isClear(box));
      if (free) taken.push(free);
      const box = free ?? boxes[0] ?? { x, y, text: texts[0] };
      return [node, { text: box.text, x: box.x - x, y: box.y - y, hasRoom: Boolean(free) }];
    }),
  );
}

function boxesAround({ x, y }, radius, text) {
  const [width, height] = [LETTER_WIDTH * text.length + 2, NAME_HEIGHT];
  return SIDES.map(([across, down]) => {
    return { text, width, height, x: x + across * (radius + 2 + width / 2), y: y + down * (radius + 2 + height / 2) };
  });
}
