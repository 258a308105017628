"""A shard runs the program for its part of the network, one step at a time."""
