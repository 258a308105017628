# The same family at a fixed n, as k grows.
protocol: kcs-pip
input: {generator: layered-packing, n: 50_000}
seed: 1
trials: 5
sweep:
  params.coloring: [arb-color, arb-random]
  input.k: [4, 8, 16, 32, 64, 128]
