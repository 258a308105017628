"""Graphs as arrays, whole or in parts, and the compiled loops over their ports."""
