"""The plain sentences that open a summary: the answer, how good the outputs are, and what to try next."""

from collections.abc import Sequence

from distsim.experiment.statistics import FEWEST_TRIALS
from distsim.experiment.sweep import stats_in
from distsim.report.comparing import comparison_sentence, other_rivals
from distsim.report.wording import Record, mean_text


def opening(points: Sequence[Record], comparison: Record | None = None) -> str:
    summaries = [point["summary"] for point in points if point["summary"]["trials"]]
    if not summaries:
        return ""
    answer = _with_the_unfinished(comparison_sentence(comparison) or _rounds(summaries), summaries)
    rest = other_rivals(comparison), _quality(summaries), _next_step(points, summaries)
    return " ".join(filter(None, (answer, *rest)))


def _with_the_unfinished(answer: str, summaries: Sequence[Record]) -> str:
    total, unfinished = (
        sum(summary.get(key, 0) for summary in summaries) for key in ("trials", "unfinished")
    )
    if unfinished == total:
        trials = "The trial did not finish" if total == 1 else f"None of the {total:,} trials finished"
        return f"{trials}, so the rounds say nothing about the algorithm's speed."
    if unfinished:
        return f"{answer}; this leaves out {unfinished:,} of the {total:,} trials, which did not finish."
    return f"{answer}."


def _rounds(summaries: Sequence[Record]) -> str:
    summaries = [summary for summary in summaries if stats_in(summary, "rounds")]
    if not (counted := [stats_in(summary, "rounds") or {} for summary in summaries]):
        return ""
    rounds = _span([each["mean"] for each in counted])
    sentence = f"A trial takes {rounds} round{'s' * (rounds != '1')}"
    if any(each["min"] != each["max"] for each in counted):
        sentence += " on average"
    bounded = [summary for summary in summaries if "rounds_per_bound" in summary]
    if len(labels := {summary["bound"]["label"] for summary in bounded}) == 1:
        ratios = _span([float(f"{summary['rounds_per_bound']['mean']:.2g}") for summary in bounded])
        sentence += f", which is {ratios} times the bound {labels.pop()}"
        sentence += " where that applies" * (len(bounded) < len(summaries))
    return sentence + _waiting(summaries)


def _waiting(summaries: Sequence[Record]) -> str:
    if not all("quiet_rounds" in summary and "unfinished" not in summary for summary in summaries):
        return ""
    shares = [summary["quiet_rounds"]["mean"] / (summary["rounds"]["mean"] or 1) for summary in summaries]
    if not (most := [round(100 * share) for share in shares if share > 0.5]):
        return ""
    where = f"at {len(most)} of the {len(shares)} points, " * (len(most) < len(shares))
    return f"; {where}most of them ({_span(most)}%) are spent waiting, with no message travelling"


def _quality(summaries: Sequence[Record]) -> str | None:
    if len(summaries) == 1 and "setup_phases" not in summaries[0]:
        return summaries[0].get("conclusion")
    known = [each for summary in summaries if (each := summary.get("quality")) and each["mean"] is not None]
    if len({each["label"] for each in known}) != 1:
        return None
    ratios = _span([float(f"{each['mean']:.3g}") for each in known])
    sentence = f"{known[0]['label']} is {ratios}"
    for name in list(known[0]["yardsticks"])[:1]:
        if None not in (values := [each["yardsticks"].get(name) for each in known]):
            sentence += f" ({name}: {_span(values)})"
    if len(known) < len(summaries):
        sentence += f" at the {len(known)} of {len(summaries)} points that have one"
    return f"{sentence}."


def _next_step(points: Sequence[Record], summaries: Sequence[Record]) -> str | None:
    if any(summary["failures"] for summary in summaries):
        if any(
            each["faulty"] and each["summary"].get("failures") and len(each["trials"]) > 1 for each in points
        ):
            return "To see why trials fail, run again with --counterexample, which finds the faults to blame."
        return "To see why trials failed, look at the column `reason` in trials.csv."
    suggested = {summary.get("next_step") for summary in summaries}
    if len(suggested) == 1 and None not in suggested:
        return suggested.pop()
    if any(summary["trials"] < FEWEST_TRIALS and _varies(summary) for summary in summaries):
        return f"To get an interval for each mean, try at least {FEWEST_TRIALS} trials."
    if not points[0]["sweep"]:
        return "To see how the rounds grow, try a sweep over four or more sizes of input."
    return None


def _varies(summary: Record) -> bool:
    return any(each["min"] != each["max"] for each in (summary["rounds"], *summary["metrics"].values()))


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(mean_text, (min(values), max(values)))))
