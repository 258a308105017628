"""Everything that happens to a message between sending and delivery."""
