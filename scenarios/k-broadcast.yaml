# Broadcasting k items in CONGEST. The rounds stay within a constant factor of D + k, far below D·k.
protocol: k_broadcast.py:k_broadcast
input: {generator: grid}
model: {bandwidth: 4 log n}
sweep: {input.n: [256, 576, 1024], params.k: [32, 64, 128, 256]}
figures: [{x: params.k, y: rounds, lines: input.n, log: none, reference: bound}]
