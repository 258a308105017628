"""Seeded families of graphs."""
