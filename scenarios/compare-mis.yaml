# Luby's and Ghaffari's MIS side by side, over n and the degree, with a fresh graph for each trial.
input: {generator: random-regular, seed: per-trial}
trials: 30
sweep:
  input.degree: [4, 8, 16, 32]
  input.n: [128, 256, 512, 1024]
  protocol: [luby-mis, ghaffari-mis]
figures:
  - {x: input.n, y: rounds, lines: protocol, panels: input.degree, reference: log2 n,
     labels: &names {luby-mis: Luby, ghaffari-mis: Ghaffari, log2 n: log₂ n}}
  - {x: input.n, y: messages, lines: protocol, panels: input.degree, log: both, labels: *names}
