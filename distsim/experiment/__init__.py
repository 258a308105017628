"""From a scenario to a results folder: schema, protocols, sweeps and statistics."""
