# For a good packing rather than a proof: spare rows that fit, complete the result, keep the best of 32.
protocol: kcs-pip
input: {file: data/auction.lp}
params: {discard: overload, complete: true, exact: 10}
seed: 1
trials: 32
