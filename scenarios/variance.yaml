# Spreading items over the smallest free colours steadies the value, for a slightly larger palette.
protocol: kcs-pip
input: {generator: random-packing, n: 20_000, k: 128, m: 500_000, sizes: unit}
params: {fractional: planted, epsilon: 0.1}
seed: 1
trials: 200
sweep: {params.coloring: [arb-color, near-negative]}
