"""What an algorithm sees: its node or nodes, its inbox, payloads and coins."""
