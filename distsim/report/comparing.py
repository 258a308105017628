"""A comparison of algorithms as a sentence and as a table."""

from collections.abc import Sequence
from typing import NamedTuple

from distsim.experiment.comparison import COUNTS
from distsim.experiment.growth_verdict import listed
from distsim.report.wording import Record, Table, interval, setting_cells, settings

_MOST_RIVALS = 3
_ONLY_SEEN = "in these trials, "
_RATIOS = "\0"  # stands in a claim where its ratios go


class _Claim(NamedTuple):
    """A clause about one count, in parts, so that two that agree can be said as one."""

    lead: str
    before: str
    fewer: bool
    after: str
    what: str
    ratio: str


def comparison_sentence(comparison: Record | None) -> str:
    """Without its full stop. It is about the two best algorithms; `other_rivals` names the rest."""
    claims = [_claim(comparison[count][0], count) for count in COUNTS if comparison and comparison[count]]
    if len(claims) == 2 and claims[0][:4] == claims[1][:4]:
        return _said(claims)
    if len(claims) == 2 and claims[0].lead == claims[1].lead == _ONLY_SEEN:
        claims[1] = claims[1]._replace(lead="")
    return "; ".join(_said([claim], is_first=not index) for index, claim in enumerate(claims))


def other_rivals(comparison: Record | None) -> str:
    if not comparison:
        return ""
    return " ".join(_behind(comparison[count][1:], count) for count in COUNTS if comparison[count][1:])


def _behind(pairs: Sequence[Record], count: str) -> str:
    named = [
        f"{pair['rival']} {'takes ' * (not index)}{interval(pair['ratio'])}"
        for index, pair in enumerate(pairs[:_MOST_RIVALS])
    ]
    sentence = f"In {count}, {listed(named)} times as many as {pairs[0]['leader']}"
    if len(pairs) > _MOST_RIVALS:
        sentence += f", and the other {len(pairs) - _MOST_RIVALS:,} are further behind"
    if changing := [pair["rival"] for pair in pairs if pair["order_changes"]][:_MOST_RIVALS]:
        sentence += f", but part of the sweep favours {listed(changing)}"
    return f"{sentence}."


def comparison_table(comparison: Record | None) -> Table:
    """A row for each setting, and a column for each ratio. One setting alone needs no table."""
    rows: dict[str, dict[str, str]] = {}
    for count in COUNTS:
        for pair in comparison[count][:_MOST_RIVALS] if comparison else ():
            for each in pair["settings"]:
                row = rows.setdefault(settings(each["where"]), setting_cells(each["where"]))
                row[f"{count}: {pair['rival']} / {pair['leader']}"] = interval(each["ratio"])
    header = list(dict.fromkeys(name for row in rows.values() for name in row))
    return header, [[row.get(name, "–") for name in header] for row in rows.values() if len(rows) > 1]


def _said(claims: Sequence[_Claim], is_first: bool = True) -> str:
    first = claims[0]
    lead = first.lead.capitalize() if is_first else first.lead  # an algorithm's name keeps its case
    counts = " and ".join("fewer " * first.fewer + claim.what for claim in claims)
    ratios = " and ".join(claim.ratio + f" in {claim.what}" * (len(claims) > 1) for claim in claims)
    return f"{lead}{first.before} {counts}{first.after.replace(_RATIOS, ratios)}"


def _claim(pair: Record, count: str) -> _Claim:
    leader, rival, places = pair["leader"], pair["rival"], pair["settings"]
    is_tested = any(each["ratio"]["low"] is not None for each in places)
    ahead: dict[str | None, list[Record]] = {leader: [], rival: [], None: []}
    for each in places:
        mean = each["ratio"]["mean"]
        by_means = None if mean == 1 else leader if mean > 1 else rival
        ahead[each["fewer"] if is_tested else by_means].append(each["where"])
    doubt = " (with too few trials for an interval)" * (pair["ratio"]["low"] is None)

    def claim(before: str, fewer: bool, after: str, lead: str = "") -> _Claim:
        return _Claim(lead, before, fewer, after, count, interval(pair["ratio"]))

    if all(each["ratio"]["mean"] == 1 for each in places) and pair["ratio"]["low"] in (1, None):
        return claim(f"{leader} and {rival} take the same number of", False, "")
    if ahead[leader] and ahead[rival] and (is_tested or doubt):
        seen = "" if is_tested else " in these few trials"
        return claim(
            f"{leader} takes",
            True,
            f" {_where(ahead[leader])}, and {rival} {_where(ahead[rival])} (over all settings, "
            f"{rival} / {leader} is {_RATIOS})",
            lead=f"the order changes along the sweep{seen}: ",
        )
    if pair["fewer"] is None and not doubt:
        name = next((name for name in (leader, rival) if ahead[name] and is_tested), None)
        exception = f", though {name} takes fewer {_where(ahead[name])}" if name else ""
        return claim(
            f"{leader} and {rival} cannot be told apart in",
            False,
            f" ({rival} / {leader} is {_RATIOS}){exception}",
        )
    order = _order(ahead[leader], ahead[rival], len(places), rival, is_tested)
    after = f" than {rival}, by a factor of {_RATIOS}{doubt}{order}"
    return claim(f"{leader} takes", True, after, lead=_ONLY_SEEN * bool(doubt))


def _order(wins: Sequence[Record], losses: Sequence[Record], total: int, rival: str, is_tested: bool) -> str:
    if total == 1:
        return ""
    if losses:
        return f", though {rival} {'takes fewer' if is_tested else 'has the lower mean'} {_where(losses)}"
    if len(wins) == total:
        everywhere = "both settings" if total == 2 else f"all {total:,} settings"
        return f", and {'is ahead' if is_tested else 'has the lower mean'} at {everywhere}"
    lead = "is clearly ahead" if is_tested else "has the lower mean"
    return f", and {lead} at {len(wins):,} of the {total:,} settings (the rest are too close to call)"


def _where(places: Sequence[Record]) -> str:
    first = settings(places[0])
    return f"at {first}" if len(places) == 1 else f"at {len(places):,} settings, such as {first}"
