# arb-color with the worst ids that we can build, as k grows.
# To compare, add --set model.ids=random or --set params.coloring=recolor.
protocol: kcs-pip
input: {generator: bad-ids-packing, n: 50_000}
seed: 1
trials: 10
sweep:
  input.k: [4, 8, 16, 32, 64, 128]
