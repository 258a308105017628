# The paper's rounding beside recolor: on the quickstart's easy input, and on one whose ids are in a bad order.
protocol: kcs-pip
input: {generator: random-packing, n: 10_000, k: 16}
seed: 1
trials: 20
sweep:
  input.generator: [random-packing, bad-ids-packing]
  params.coloring: [arb-color, recolor]
figures:
  - {x: input.generator, y: rounds}
  - {x: input.generator, y: largest_message, log: none}
  - {x: input.generator, y: value}
