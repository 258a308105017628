"""Graphs from files and from data in a scenario."""
