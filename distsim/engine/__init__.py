"""What runs an algorithm: shards, routing, the round loop and the back ends."""
