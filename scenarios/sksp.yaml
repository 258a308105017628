# More chances add more, at k = 64. Sizes are hidden until an item is probed.
protocol: sksp
input: {generator: random-stochastic, n: 1500, k: 64, m: 4000, outcomes: 16}
params: {samples: 100}
seed: 1
trials: 1200
sweep: {params.chances: [1, 2, 3, 4]}
