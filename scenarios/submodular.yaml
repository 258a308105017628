# kcs-pip as contention resolution, for a monotone and a non-monotone objective.
protocol: kcs-pip
input: {generator: random-packing, n: 400, k: 4}
seed: 1
trials: 100
sweep: {params.objective: [coverage, cut]}
