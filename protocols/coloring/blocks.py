"""The colourings as programs that take few arguments and return one colour, for `node.call` and stages."""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Inbox, Nodes, array_program

from . import linial as reduction
from .arb_color import color_graph

Colors = Generator[Any, Inbox, np.ndarray]


@array_program
def linial(nodes: Nodes, n: int, max_degree: int, halve: bool = False) -> Colors:
    """O(Δ²) colours in log* n + O(1) rounds, from ids below n. With `halve` it goes on to Δ+1 colours."""
    return reduction.linial(nodes, n, max_degree, halve)


@array_program
def arb_color(nodes: Nodes, n: int, d: int) -> Colors:
    """2d+3 colours for a graph that has an orientation of out-degree d, from ids below n."""
    return (yield from color_graph(nodes, "arb-color", n, d, choices=1))["color"]


@array_program
def arb_random(nodes: Nodes, d: int) -> Colors:
    """The same colours by random tries, whatever the ids."""
    return (yield from color_graph(nodes, "arb-random", 0, d, choices=1))["color"]
