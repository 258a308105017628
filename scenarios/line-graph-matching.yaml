# A maximal matching as an MIS of the line graph, and the load that this puts on the real edges.
protocol: line_graph_matching.py:matching
input: {generator: random-regular, n: 100}
measures: [congestion]
trials: 10
sweep: {input.degree: [2, 4, 8, 16]}
figures: [{x: input.degree, y: congestion_bits}]
