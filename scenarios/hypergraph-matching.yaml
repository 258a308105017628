# HM(g) and HM(α) on projective planes, where any two hyperedges meet.
protocol: hypergraph-matching
input: {generator: projective-plane}
seed: 1
trials: 1000
sweep:
  input.order: [2, 3, 7]
  params.attenuation: [g, alpha]
