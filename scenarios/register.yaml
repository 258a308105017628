# The ABD register is linearizable under every pattern of two late messages.
# With --set params.write_back=false, the search finds a read that goes back in time.
protocol: register.py:register
input: {generator: complete, n: 3}
faults: {reorder: true}
exhaustive: {delays: 2, delay: 6, rounds: 20}
