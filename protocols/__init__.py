"""The algorithms that ship with distsim. Import any program from here, as a stage or a sub-routine.

```python
from distsim_protocols import luby_mis
```
"""

import importlib
from typing import Any

_CLASSIC = (
    *("bellman_ford", "bfs", "bfs_tree", "bipartite_matching", "boruvka_mst", "cole_vishkin", "components"),
    *("flood_max", "ghaffari_mis", "gossip", "hirschberg_sinclair", "lcr", "luby_mis", "maximal_matching"),
    *("dijkstra_ring", "pagerank", "random_coloring"),
)
# The module of each program. It loads on first use, so that one protocol does not pay for all.
_HOMES = {
    **{name: f"classic.{name}" for name in _CLASSIC},
    **{name: f"consensus.{name}" for name in ("ben_or", "floodset", "paxos", "phase_king")},
    **dict.fromkeys(("arb_color", "arb_random", "linial"), "coloring.blocks"),
    "forest_decomposition": "coloring.forests",
    **dict.fromkeys(("broadcast", "convergecast", "convergecast_each", "find_children", "gather"), "trees"),
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
