# A (Δ+1)-colouring that calls Luby's MIS again and again, on the nodes that are still uncoloured.
protocol: coloring_by_mis.py:coloring
input: {generator: random-regular, n: 200, degree: 6}
trials: 10
