# Leader election on a ring with random ids, where both algorithms need about n log n messages.
protocol: lcr
input: {generator: cycle}
model: {ids: random}
trials: 10
sweep:
  protocol: [lcr, hirschberg-sinclair]
  input.n: [32, 64, 128, 256, 512, 1024]
