# The family of rounds-against-k.yaml at a fixed k, as n grows.
protocol: kcs-pip
input: {generator: bad-ids-packing, k: 8}
seed: 1
trials: 10
sweep:
  input.n: [1000, 3000, 1e4, 3e4, 1e5, 3e5, 1e6]
