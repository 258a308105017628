"""Programs that run other programs. The engine takes them for ordinary ones."""
