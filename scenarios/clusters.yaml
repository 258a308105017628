# A decomposition into clusters of low diameter, and then a BFS tree in each.
protocol: clusters.py:clusters
input: {generator: grid, n: 400}
trials: 10
