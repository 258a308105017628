"""What an algorithm sees: the network, its own node or nodes, message sizes and coins."""
