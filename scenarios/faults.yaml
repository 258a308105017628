# How much message loss Luby's algorithm survives.
protocol: luby-mis
input: {generator: geometric, n: 200}
seed: 1
trials: 50
sweep: {faults.loss: [0, 0.001, 0.003, 0.01, 0.03]}
