# A small packing, from sampling to the chosen colour. Open report.html and step through the replay.
# With this seed some items are dropped, and the conflict graph of the rest has two layers.
protocol: kcs-pip
input: {generator: layered-packing, n: 72, k: 6, growth: 7}
seed: 9
trace: true
