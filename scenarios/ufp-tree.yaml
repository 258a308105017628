# Unit demands on a random tree, routed with probability α·β·x each.
protocol: ufp-tree
input: {generator: random-tree-flow, n: 1000}
seed: 1
trials: 200
