# A 3-ruling set as an MIS of the square of the graph.
protocol: ruling_set.py:ruling_set
input: {generator: grid, n: 400}
trials: 10
