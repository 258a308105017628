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
from .products import Pair, Products
from .relaxation import Fractional

State = dict[str, np.ndarray]
Span = tuple[int, int]
_BLOCKS = (50, 50, 100, 100, 200)  # iterations between restarts; the last length repeats
_PHASE = "lp"
_WORK_PER_STAGE = 10**9  # iterations times non-zeros: some 15 s, after which the state can be saved
_SAVED = "level", "big_level", "price", "anchor", "big_anchor"
_ONE_FLOAT, _TWO_DUALS, _THREE_FLOATS = 72, 152, 224  # bits, with the tag or the header that they need


def _in_turn(bits: int, bandwidth: int | None) -> bool:
    """Whether floats that take this many bits together go one a round. That helps only if one fits."""
    return bandwidth is not None and _ONE_FLOAT <= bandwidth < bits


@array_program
def choose_steps(
    nodes: Nodes, strengthened: bool, bandwidth: int | None = None
) -> Generator[None, Inbox, State]:
    """A row's step is what its items pay per unit of size. An item's is the largest that stays stable."""
    products: Products = nodes.input["products"]
    usable = np.flatnonzero(products.upper)
    fields = products.upper[usable], nodes.input["weight"][usable], products.bulk[usable]
    if _in_turn(_THREE_FLOATS, bandwidth):
        heard = []
        for field in fields:
            nodes.broadcast(field, at=usable)
            heard.append(products.loads((yield)))
    else:
        nodes.broadcast(fields, at=usable)
        inbox = yield
        heard = [products.loads(inbox.field(index)) for index in range(3)]
    demand, worth, total_bulk = map(np.stack, heard)
    can_bind = demand > 1
    can_bind[1] &= products.has_big_row & strengthened
    steps = np.divide(worth, total_bulk, out=np.zeros_like(worth), where=can_bind)
    stiffness = yield from _priced(
        nodes, (steps[0] * demand[0], steps[1] * demand[1]), strengthened, bandwidth
    )
    return {
        "step": products.per_node(1 / np.maximum(stiffness, 1e-150), steps[0]),
        "big_step": products.per_node(0, steps[1]),
        **dict.fromkeys(("level", "big_level", "price"), np.zeros(len(nodes))),
    }


@array_program
def iterate(
    nodes: Nodes,
    iterations: int,
    strengthened: bool = True,
    bandwidth: int | None = None,
    span: Span | None = None,
) -> Generator[None, Inbox, State]:
    """Two rounds an iteration, or three if the duals go in turn, and two more that make x feasible.

    With a `span`, it runs only those iterations of the block.
    """
    given, (start, stop) = nodes.input, span or (0, iterations)
    products: Products = given["products"]
    split = products.split
    names = "step", "level", "anchor" if start else "level"
    weight, price, step, x, x_anchor = (given[name][:split] for name in ("weight", "price", *names))
    row_steps, y, y_anchors = ([given[name][split:], given[f"big_{name}"][split:]] for name in names)
    x, y = x.copy(), [each.copy() for each in y]
    for done in range(start + 1, stop + 1):
        pull = 1 / (done + 1) if done < iterations else 0.0
        reflected, x = _primal_step(x, x_anchor, pull, step, weight, price, products.upper)
        nodes.broadcast(reflected, at=products.items)
        loads = products.loads((yield))
        y = [_dual_step(y[row], y_anchors[row], pull, row_steps[row], loads[row]) for row in (0, 1)]
        price = yield from _priced(nodes, (y[0], y[1]), strengthened, bandwidth)
    state = {
        "level": products.per_node(x, y[0]),
        "big_level": products.per_node(0, y[1]),
        "price": products.per_node(price),
    }
    if stop == iterations:
        state["x"] = products.per_node((yield from products.shrunk(nodes, x)))
    return state


def _priced(
    nodes: Nodes, duals: Pair, strengthened: bool, bandwidth: int | None
) -> Generator[None, Inbox, np.ndarray]:
    """The rows announce their duals, and each item adds up its price."""
    products: Products = nodes.input["products"]
    if strengthened and _in_turn(_TWO_DUALS, bandwidth):
        return (yield from products.prices_in_turn(nodes, duals))
    products.announce(nodes, duals)
    return products.prices((yield))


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
    constants: dict[str, Any] = {"strengthened": strengthened}
    if (bandwidth := setup.bandwidth) is not None:
        constants["bandwidth"] = bandwidth
    to_rows = 3 if _in_turn(_THREE_FLOATS, bandwidth) else 1
    to_items = 2 if strengthened and _in_turn(_TWO_DUALS, bandwidth) else 1
    network = packing.network
    state = {
        **given,
        **setup.run(network, choose_steps, constants, inputs=given, rounds=to_rows + to_items, **stage),
    }
    checkpoints = setup.checkpoints(network)
    saved, done = checkpoints.restore()
    state |= saved
    longest = max(1, _WORK_PER_STAGE // max(packing.nonzeros, 1))
    for before, length, (start, stop) in _stages(iterations, longest):
        if before + start < done:
            continue
        if not start:
            state |= {"anchor": state["level"], "big_anchor": state["big_level"]}
        checkpoints.offer({name: state[name] for name in _SAVED}, before + start)
        own = {**constants, "iterations": length} | (
            {"span": (start, stop)} if longest < max(_BLOCKS) else {}
        )
        rounds = (1 + to_items) * (stop - start) + 2 * (stop == length)
        state |= setup.run(network, iterate, own, inputs=state, rounds=rounds, **stage)
        if stop == length:
            yield before + length, state


def _stages(iterations: int, longest: int) -> Iterator[tuple[int, int, Span]]:
    """For each stage: the iterations before its block, the block's length, and its own span of the block."""
    before, lengths = 0, itertools.chain(_BLOCKS, itertools.repeat(_BLOCKS[-1]))
    while length := min(next(lengths), iterations - before):
        for span in itertools.pairwise([*range(0, length, longest), length]):
            yield before, length, span
        before += length
