# Arb-Color on sixty nodes, to step through in the replay.
# Open report.html. The replay has a row for each layer, and these phases:
#   h-partition       nodes with at most 2d+2 = 6 neighbours left form the next layer, from the bottom up
#   kuhn-wattenhofer  each layer shrinks its ids to a few helper colours, which order its own edges
#   coloring          from the top down, a node takes the smallest colour that none of its parents has
protocol: arb-color
input: {generator: barabasi-albert, n: 60, m: 2}
params: {d: 2, schedule: fixed}     # the timetable keeps the steps apart; without it they overlap
seed: 142
trace: true
