"""The algorithms that ship with distsim, each beside its checker and its sequential reference."""
