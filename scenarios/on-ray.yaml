# The quickstart on two Ray actors. Every number is the same as in process.
protocol: kcs-pip
input: {generator: random-packing, n: 10000, k: 16}
seed: 1
trials: 20
engine: {backend: ray, shards: 2}
