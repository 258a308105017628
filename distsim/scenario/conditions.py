"""Turns a scenario's `model` and `faults` into what the engine enforces."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Generic, TypeVar

from distsim.engine.conditions import Conditions
from distsim.engine.faults import LOST, NO_COPY, Crash, Cut, Fate, Faults, Liars, Lottery
from distsim.errors import InputError
from distsim.model.wiring import ChangingLinks, Spell
from distsim.network.graph import CompleteNetwork, Network
from distsim.network.sharded import AnyNetwork
from distsim.scenario import schema
from distsim.scenario.document import Document
from distsim.scenario.schema import FaultOptions, Model
from distsim.scenario.user_files import UserFiles

T = TypeVar("T")


def with_functions(
    model: Model, faults: FaultOptions | None, files: UserFiles, document: Document
) -> tuple[Model, FaultOptions | None]:
    """Each `my_file.py:f` is replaced by that function."""

    def loaded(options: Any, *key: str) -> Any:
        value = getattr(options, key[-1], None)
        if not isinstance(value, str) or value == "quiet":
            return options
        try:
            return options.model_copy(update={key[-1]: files.load(value)})
        except InputError as error:
            choices = ", or quiet, or a round" if key[-1] == "until" and ":" not in value else ""
            raise document.error(key, f"{error}{choices}") from error.__cause__

    model = loaded(model, "model", "until")
    model = model.model_copy(update={"links": loaded(model.links, "model", "links", "function")})
    if faults:
        faults = faults.model_copy(
            update={"byzantine": loaded(faults.byzantine, "faults", "byzantine", "program")}
        )
    return model, faults


def require_delays_to_reorder(faults: FaultOptions | None, document: Document) -> None:
    if faults and faults.reorder and faults.delays[0] == faults.delays[1] and not faults.messages:
        raise document.error(("faults",), "reorder needs delays that differ, such as delay: [0, 3]")


def conditions_of(model: Model, faults: FaultOptions | None, document: Document) -> Conditions:
    if model.synchronizer and faults and faults.byzantine:
        raise document.error(("faults", "byzantine"), "model.synchronizer cannot keep step with liars")
    return Conditions(
        bandwidth=None if model.bandwidth is None else lambda network: model.bits(len(network)),
        faults=faults_of(faults, model, document),
        links=_ByNetwork(partial(_changing_links, model.links, model.clique)) if model.links else None,
        overflow=model.overflow,
        max_rounds=model.max_rounds,
        max_sends=model.max_sends,
        until=model.until if model.until == "quiet" or isinstance(model.until, int) else None,  # type: ignore[arg-type]
        anonymous=model.anonymous,
        clique=model.clique,
        synchronizer=model.synchronizer,
        assumptions=("all nodes agree on the ring's direction",) if model.oriented else (),
    )


def faults_of(faults: FaultOptions | None, model: Model, document: Document) -> Callable[..., Faults] | None:
    """None for faults that can never strike, since those must not excuse a wrong output."""
    return _ByNetwork(_Resolver(faults, model, document).resolve) if faults and _can_strike(faults) else None


class _ByNetwork(Generic[T]):
    """Looks labels up once for all trials that have the same network."""

    def __init__(self, resolve: Callable[[AnyNetwork], T]) -> None:
        self._resolve = resolve
        self._last: tuple[AnyNetwork, T] | None = None

    def __call__(self, network: AnyNetwork) -> T:
        if self._last is None or self._last[0] is not network:
            self._last = network, self._resolve(network)
        return self._last[1]


def _changing_links(links: schema.Links, is_clique: bool, network: AnyNetwork) -> ChangingLinks:
    spells = links.down + links.up
    named = None if links.function else [label for spell in spells for edge in spell.edges for label in edge]
    names = _Names(network, named, is_clique, lambda key, cause: InputError(f"model.{key}: {cause}"))
    down, up = (
        tuple(Spell(tuple(names.arc(edge, "links") for edge in each.edges), *each.span) for each in group)
        for group in (links.down, links.up)
    )
    present: Any = links.function
    return ChangingLinks(down, up, links.churn, present, names.ids if present else {})


def _can_strike(faults: FaultOptions) -> bool:
    on_nodes = [*faults.crash, *filter(None, [faults.byzantine])]
    on_links = (
        faults.loss,
        faults.delays[1],
        faults.duplicate,
        faults.cuts,
        faults.partitions,
        faults.messages,
    )
    return any(on_links) or any(
        getattr(each, key, None) for each in on_nodes for key in ("nodes", "share", "count")
    )


class _Names:
    """The ids of some labels, or of all."""

    def __init__(
        self,
        network: Any,
        wanted: Iterable[Any] | None,
        is_clique: bool,
        error: Callable[[str, str], Exception],
    ) -> None:
        self._network, self._error = network, error
        self._has_every_edge = is_clique or isinstance(network, CompleteNetwork)
        named = None if wanted is None else set(map(str, wanted))
        ids = range(len(network)) if getattr(network, "ids", None) is None else network.ids.tolist()
        labels = ((str(id if network.labels is None else network.labels[id]), id) for id in ids)
        self.ids = (
            {} if named == set() else {label: id for label, id in labels if not named or label in named}
        )

    def id(self, label: Any, key: str) -> int:
        if str(label) not in self.ids:
            raise self._error(key, f"the network has no node '{label}'")
        return self.ids[str(label)]

    def all(self, labels: Iterable[Any], key: str) -> tuple[int, ...]:
        return tuple(self.id(label, key) for label in labels)

    def arc(self, edge: tuple[Any, Any], key: str) -> tuple[int, int]:
        ends = self.id(edge[0], key), self.id(edge[1], key)
        whole: Network | None = None if self._has_every_edge else self._network.whole
        if whole:
            tail, head = whole.node_ids.searchsorted(ends)
            if head not in whole.neighbors[whole.offsets[tail] : whole.offsets[tail + 1]]:
                raise self._error(key, f"the network has no edge between '{edge[0]}' and '{edge[1]}'")
        return ends


class _Resolver:
    """Replaces labels by ids."""

    def __init__(self, options: FaultOptions, model: Model, document: Document) -> None:
        self._options, self._model, self._document = options, model, document

    def resolve(self, network: AnyNetwork) -> Faults:
        options, liars = self._options, self._options.byzantine
        named = [label for crash in options.crash for label in crash.nodes + crash.reaches]
        named += [label for split in options.partitions for label in split.nodes] + (
            liars.nodes if liars else []
        )
        named += [label for cut in options.cuts for edge in cut.edges for label in edge]
        named += [label for message in options.messages for label in message.edge]
        names = _Names(network, named, self._model.clique, self._error)

        def crash(index: int, node: int) -> Crash:
            given = options.crash[index]
            reaches = None if given.partial and not given.reaches else names.all(given.reaches, "crash")
            return Crash(
                given.rounds[0], node, reaches, given.recover, given.state == "fresh", f"crash.{index}"
            )

        lotteries = (
            Lottery(each.share, each.count, each.rounds, crash(index, -1))
            for index, each in enumerate(options.crash)
            if each.share or each.count
        )
        cuts = [
            Cut(
                *cut.span,
                cut.one_way,
                arcs=tuple(names.arc(edge, "cuts") for edge in cut.edges),
                key=f"cuts.{index}",
            )
            for index, cut in enumerate(options.cuts)
        ]
        cuts += [
            Cut(*each.span, each.one_way, side=names.all(each.nodes, "partitions"), key=f"partitions.{index}")
            for index, each in enumerate(options.partitions)
        ]
        program: Any = liars and liars.program
        return Faults(
            loss=options.loss,
            delay=options.delays,
            reorder=options.reorder,
            duplicate=options.duplicate,
            crashes=tuple(
                crash(index, id)
                for index, each in enumerate(options.crash)
                for id in names.all(each.nodes, "crash")
            ),
            lottery=next(lotteries, None),
            liars=Liars(
                tuple(sorted(set(names.all(liars.nodes, "byzantine")))), liars.count, liars.behavior, program
            )
            if liars and (liars.nodes or liars.count)
            else None,
            cuts=tuple(cuts),
            fates={
                (each.round, *names.arc(each.edge, "messages")): Fate(
                    LOST if each.lost else each.delay,
                    NO_COPY if each.duplicate is None else each.duplicate,
                    f"messages.{index}",
                )
                for index, each in enumerate(options.messages)
            },
        )

    def _error(self, key: str, cause: str) -> InputError:
        return self._document.error(("faults", key), cause)
