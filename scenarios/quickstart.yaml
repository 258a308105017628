# The main job: round a random packing program by message passing, twenty times.
protocol: kcs-pip
input: {generator: random-packing, n: 10000, k: 16}
seed: 1
trials: 20
