# Broadcasting k items in CONGEST. The rounds stay within a constant factor of D + k, far below D·k.
protocol: k_broadcast.py:k_broadcast
input: {generator: grid}
model: {bandwidth: 4 log n}
sweep: {input.n: [256, 576, 1024], params.k: [1, 16, 64, 256]}
