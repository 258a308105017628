# Rounds against Õ(k^0.4 log n), on packings whose conflict graph gains layers as n grows.
protocol: kcs-pip
input: {generator: layered-packing, k: 8, sharded: true}
seed: 1
trials: 10
sweep:
  input.n: [100, 1000, 1e4, 1e5, 1e6]
  params: [{schedule: fixed}, {schedule: adaptive}, {coloring: arb-random}, {coloring: recolor}]
