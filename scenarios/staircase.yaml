# Both colourings on graphs that are built to have many layers.
protocol: arb-color
input: {generator: staircase, n: 1e5}
seed: 1
trials: 3
sweep:
  params.coloring: [arb-color, arb-random]
  input.d, params.d: [4, 8, 16, 32]
