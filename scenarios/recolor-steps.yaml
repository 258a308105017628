# What recolor's steps buy on its hardest input: tournaments in which each of 2d+1 items points to d others.
# With this α every item is sampled. The report plots the share that is still in conflict.
protocol: kcs-pip
input: {generator: integrality-gap, k: 5}
params: {coloring: recolor, alpha: 100, d: 4}
seed: 1
trials: 10
sweep:
  input.copies: [111, 1111, 11111]
