"""Which nodes a replay shows, and where it puts them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from distsim.engine.trace import FAULT
from distsim.report.replay.trace_reader import Entry, Messages, Notes, Stage

_WHOLE_UP_TO, _NEIGHBORHOOD = 300, 150  # nodes
_MOST_EDGES = 2500
_MOST_SURVEYED = 3_000_000  # notes in all, and messages per stage


class Neighborhood(NamedTuple):
    """`ids` rise. Without a `center`, they are all `total` nodes; with one, they lie within `hops` of it."""

    ids: np.ndarray
    total: int
    center: int | None = None
    hops: int = 0


def choose_nodes(records: Iterable[Entry]) -> Neighborhood:
    """All nodes if they can be drawn, and otherwise the nearest to one that is at fault or busy."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    ids, links, noted, blamed = _survey(records)
    if not len(ids):
        return Neighborhood(ids, 0)
    activity = np.bincount(ids.searchsorted(noted[np.isin(noted, ids)]), minlength=len(ids))
    links = [ids.searchsorted(each[:, np.isin(each, ids).all(axis=0)]) for each in links]
    stages = sum(np.bincount(each.ravel(), minlength=len(ids)) > 0 for each in links)
    activity += stages * (activity.max() + 1)  # being linked in every stage counts most
    tails, heads = np.concatenate(links, axis=1)
    graph = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(len(ids), len(ids)))
    graph = graph + graph.T
    if len(ids) <= _WHOLE_UP_TO and graph.nnz <= 2 * _MOST_EDGES:
        return Neighborhood(ids, len(ids))
    _, components = connected_components(graph, directed=False)
    center = int(np.where(components == np.bincount(components).argmax(), activity, -1).argmax())
    if len(at_fault := np.intersect1d(blamed, ids)):
        center = int(ids.searchsorted(at_fault[0]))
    hops = dijkstra(graph, indices=center, unweighted=True)
    nearest = np.lexsort((-activity, hops))[: min(_NEIGHBORHOOD, int(np.isfinite(hops).sum()))]
    edges_so_far = np.tril(graph[nearest][:, nearest].toarray()).sum(axis=1).cumsum()
    nearest = nearest[edges_so_far <= _MOST_EDGES]
    return Neighborhood(np.sort(ids[nearest]), len(ids), int(ids[center]), int(hops[nearest[-1]]))


def _survey(
    records: Iterable[Entry],
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray, list[int]]:
    """All ids; each stage's edges, or else its messages; the id of each note; the ids at fault."""
    ids = np.zeros(0, dtype=np.int64)
    links: list[list[np.ndarray]] = []
    noted, notes_left, messages_left = [ids], _MOST_SURVEYED, 0
    blamed: list[int] = []
    for record in records:
        if isinstance(record, Notes) and record.keys[0] == FAULT and record.values[0] in ("blamed", "raised"):
            blamed += record.ids.tolist()
        if isinstance(record, Stage):
            ids = np.concatenate([ids, np.unique(record.ids[~np.isin(record.ids, ids)])])
            links.append([np.zeros((2, 0), dtype=np.int64) if record.edges is None else record.edges])
            messages_left = _MOST_SURVEYED if record.edges is None else 0
        elif isinstance(record, Notes) and notes_left > 0:
            noted.append(record.ids)
            notes_left -= len(record.ids)
        elif isinstance(record, Messages) and messages_left > 0:
            links[-1].append(np.stack([record.senders, record.receivers]))
            messages_left -= len(record.senders)
    return np.sort(ids), [np.concatenate(each, axis=1) for each in links], np.concatenate(noted), blamed


def ring(count: int) -> np.ndarray:
    angles = 2 * np.pi * np.arange(count) / max(count, 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def positions(count: int, edges: np.ndarray) -> np.ndarray:
    """Points in [-1, 1]² whose distances follow the graph's, with the longer extent across.

    This is stress majorization from a classical scaling. NetworkX's Kamada-Kawai layout has the same aim,
    but takes seconds at this size.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path
    from scipy.spatial.distance import cdist

    if count < 3:
        return ring(count)
    graph = csr_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(count, count))
    wanted = shortest_path(graph, directed=False, unweighted=True)
    wanted[np.isinf(wanted)] = max(wanted[np.isfinite(wanted)].max(), 2) + 1
    centered = wanted**2 - (wanted**2).mean(axis=0)
    scales, axes = np.linalg.eigh(-0.5 * (centered - centered.mean(axis=1, keepdims=True)))
    points = axes[:, -2:] * np.sqrt(scales[-2:].clip(min=0))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # parts nodes with the same neighbours
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    solver = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(120):
        pull = weights * wanted / cdist(points, points).clip(min=1e-9)
        points = solver @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    points = points @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False).Vh.T
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points / np.abs(points).max()
