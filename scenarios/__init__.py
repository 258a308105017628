"""The examples. They install as `distsim_examples`, and `distsim --example` copies them from there."""
