# Every size is 0.02 and a row has about 100 items. The paper's discard rule leaves nothing.
protocol: kcs-pip
input: {generator: random-packing, n: 10_000, k: 16, m: 1600, sizes: 0.02}
seed: 1
trials: 20
sweep: {params.discard: [paper, overload]}
