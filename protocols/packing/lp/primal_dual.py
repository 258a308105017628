"""The packing LP by messages: primal-dual hybrid gradient with diagonal steps, anchored and restarted.

T. Pock and A. Chambolle, Diagonal preconditioning for first order primal-dual algorithms, 2011;
H. Lu and J. Yang, Restarted Halpern PDHG for linear programming, 2024.

Steps come from each node's own neighbourhood, so no constant is shared and the scale does not matter.
"""

import itertools
from collections.abc import Generator, Iterator, Mapping
from typing import Any

import numpy as np

from distsim import Inbox, Kept, Nodes, Setup, array_program, compiled

from ..problem.instance import AnyPacking
from .certificate import certify
from .products import Products
from .relaxation import Fractional

State = dict[str, np.ndarray]
_BLOCKS = (50, 50, 100, 100, 200)  # iterations between restarts; the last length repeats
_PHASE = "lp"


@array_program
def choose_steps(nodes: Nodes, strengthened: bool) -> Generator[None, Inbox, State]:
    """A row's step is what its items pay per unit of size. An item's is the largest that stays stable."""
    products: Products = nodes.input["products"]
    usable = np.flatnonzero(products.upper)
    nodes.broadcast((products.upper[usable], nodes.input["weight"][usable], products.bulk[usable]), at=usable)
    inbox = yield
    demand, worth, total_bulk = (np.stack(products.loads(inbox.field(field))) for field in range(3))
    can_bind = demand > 1
    can_bind[1] &= products.has_big_row & strengthened
    steps = np.divide(worth, total_bulk, out=np.zeros_like(worth), where=can_bind)
    products.announce(nodes, (steps[0] * demand[0], steps[1] * demand[1]))
    stiffness = products.prices((yield))
    return {
        "step": products.per_node(1 / np.maximum(stiffness, 1e-150), steps[0]),
        "big_step": products.per_node(0, steps[1]),
        **dict.fromkeys(("level", "big_level", "price"), np.zeros(len(nodes))),
    }


@array_program
def iterate(nodes: Nodes, iterations: int) -> Generator[None, Inbox, State]:
    """Two rounds an iteration, and two more that make x feasible."""
    given = nodes.input
    products: Products = given["products"]
    split = products.split
    weight, step, price, x_anchor = (given[name][:split] for name in ("weight", "step", "price", "level"))
    row_steps, y_anchors = ([given[name][split:], given[f"big_{name}"][split:]] for name in ("step", "level"))
    x, y = x_anchor.copy(), [each.copy() for each in y_anchors]
    for done in range(1, iterations + 1):
        pull = 1 / (done + 1) if done < iterations else 0.0
        reflected, x = _primal_step(x, x_anchor, pull, step, weight, price, products.upper)
        nodes.broadcast(reflected, at=products.items)
        loads = products.loads((yield))
        y = [_dual_step(y[row], y_anchors[row], pull, row_steps[row], loads[row]) for row in (0, 1)]
        products.announce(nodes, (y[0], y[1]))
        price = products.prices((yield))
    feasible = yield from products.shrunk(nodes, x)
    return {
        "level": products.per_node(x, y[0]),
        "big_level": products.per_node(0, y[1]),
        "price": products.per_node(price),
        "x": products.per_node(feasible),
    }


@compiled
def _primal_step(x: Any, anchor: Any, pull: float, step: Any, weight: Any, price: Any, upper: Any) -> Any:
    """What an item tells its rows, and its next x. A block's last step has no pull or reflection."""
    moved = np.minimum(np.maximum(x + step * (weight - price), 0), upper)
    reflected = 2 * moved - x
    return reflected, reflected + pull * (anchor - reflected) if pull else moved


@compiled
def _dual_step(y: Any, anchor: Any, pull: float, step: Any, load: Any) -> Any:
    if not pull:
        return np.maximum(0, y + step * (load - 1))
    return (1 - pull) * (2 * np.maximum(0, y + step * (load - 1)) - y) + pull * anchor


def solve_by_messages(
    packing: AnyPacking,
    given: Mapping[str, Any],
    strengthened: bool,
    setup: Setup,
    most_iterations: int,
    gap: float,
) -> Fractional:
    """Blocks of iterations, until value ≥ (1 - gap) · bound. A gap of 0 needs no global test."""
    setup.progress("LP")
    if gap:
        setup.assume(
            "the LP stops by a global test of its gap between blocks of iterations, at no cost in rounds"
        )
    for done, state in _blocks(packing, given, strengthened, setup, most_iterations):
        value, bound = certify(setup, packing, state)
        setup.progress(f"LP, gap {1 - value / bound if bound else 0:.2%}")
        if done == most_iterations or (gap and value >= (1 - gap) * bound):
            break
    setup.progress("")
    return Fractional(state["x"], value, bound, "distributed", {"iterations": done})


def prices_by_messages(
    packing: AnyPacking, given: Mapping[str, Any], strengthened: bool, setup: Setup, iterations: int
) -> Kept:
    *_, (_, state) = _blocks(packing, given, strengthened, setup, iterations)
    return state["price"]


def _blocks(
    packing: AnyPacking, given: Mapping[str, Any], strengthened: bool, setup: Setup, iterations: int
) -> Iterator[tuple[int, dict[str, Any]]]:
    """After each block, the iterations done and the state."""
    stage: dict[str, Any] = {"name": _PHASE, "keep": True}
    constants, network = {"strengthened": strengthened}, packing.network
    state = {**given, **setup.run(network, choose_steps, constants, inputs=given, rounds=2, **stage)}
    done, lengths = 0, itertools.chain(_BLOCKS, itertools.repeat(_BLOCKS[-1]))
    while length := min(next(lengths), iterations - done):
        state |= setup.run(
            network, iterate, {"iterations": length}, inputs=state, rounds=2 * length + 2, **stage
        )
        done += length
        yield done, state
