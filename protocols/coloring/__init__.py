"""Colouring graphs that have an orientation of small out-degree."""
