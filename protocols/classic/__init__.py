"""Textbook algorithms, as short node programs."""
