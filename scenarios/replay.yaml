# A small packing whose conflict graph has two layers. Open report.html and step through the replay.
protocol: kcs-pip
input: {generator: layered-packing, n: 120, k: 8, growth: 9}
seed: 3
trace: true
