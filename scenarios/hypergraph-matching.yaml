# The paper's two ways to sample a hypergraph matching, on projective planes.
protocol: hypergraph-matching
input: {generator: projective-plane}
seed: 1
trials: 1000
sweep:
  input.order: [2, 3, 7]
  params.attenuation: [g, alpha]
