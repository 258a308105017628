# LP / E[value] against k, for kcs-pip, bkns and their sequential references.
input: {generator: random-packing, n: 5000, m: 20_000, sizes: unit}
seed: 1
trials: 100
sweep:
  protocol: [kcs-pip, bkns]
  input.k: [2, 4, 8, 16, 32, 64]
