# Rounds against Õ(k^0.4 log n), on packings whose conflict graph gains layers as n grows.
protocol: kcs-pip
input: {generator: layered-packing, k: 16}
seed: 1
trials: 3
sweep:
  input.n: [100, 1000, 1e4, 1e5, 1e6]
  params.coloring: [arb-color, arb-random]
