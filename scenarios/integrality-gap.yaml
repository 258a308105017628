# The paper's example: the optimum is one item, so no rounding can beat a ratio of 2k - 1.
input: {generator: integrality-gap}
seed: 1
trials: 300
sweep:
  protocol: [kcs-pip, bkns]
  input.k: [4, 16, 64, 256]
