"""The paper's sequential colouring, in plain code that shares nothing with the distributed one."""

from collections.abc import Callable, Collection, Mapping

Adjacency = Mapping[int, Collection[int]]


def smallest_last(graph: Adjacency) -> tuple[list[int], int]:
    """The nodes with a minimum-degree one last, and so on backwards; and the degeneracy."""
    degree = {node: len(others) for node, others in graph.items()}
    buckets: list[list[int]] = [[] for _ in range(max(degree.values(), default=0) + 1)]
    for node in graph:
        buckets[degree[node]].append(node)
    order: list[int] = []
    lowest = degeneracy = 0
    while degree:
        while not buckets[lowest]:
            lowest += 1
        node = buckets[lowest].pop()
        if degree.get(node) != lowest:
            continue
        del degree[node]
        order.append(node)
        degeneracy = max(degeneracy, lowest)
        for other in graph[node]:
            if other in degree:
                degree[other] -= 1
                buckets[degree[other]].append(other)
        lowest = max(lowest - 1, 0)
    return order[::-1], degeneracy


def greedy_colors(graph: Adjacency, order: list[int], skip: Callable[[int], int]) -> dict[int, int]:
    """Each node in turn takes the smallest free colour, after passing over `skip(node)` free ones."""
    colors: dict[int, int] = {}
    for node in order:
        taken = {colors.get(other) for other in graph[node]}
        color, to_pass = 0, skip(node)
        while color in taken or to_pass:
            to_pass -= color not in taken
            color += 1
        colors[node] = color
    return colors
