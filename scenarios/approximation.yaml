# LP / E[value] against k, for kcs-pip, bkns and their sequential references.
input: {generator: random-packing, n: 10_000, sizes: unit}
seed: 1
trials: 200
sweep:
  input.k: [2, 4, 8, 16, 32, 64]
  protocol: [kcs-pip, bkns]
