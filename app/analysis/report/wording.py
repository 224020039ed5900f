"""A comparison's figures in words. A gain is claimed only where its interval excludes zero."""

from collections.abc import Callable

from ....models.evaluation.intervals import Change
from ....models.evaluation.matching import Match
from ....models.evaluation.results import Comparison, Judged, Responses, RunResult
from ...terminal.console import printable

POLICIES = {
    "current": "the agency's own practice, as named in the scenario or fitted to its record",
    "static": "fixed homes chosen for quick response, and the nearest unit",
    "practice": "fixed homes spread over demand, and the nearest unit in a straight line",
    "full": "stations that follow demand, move-ups, and dispatch that looks ahead",
    "mcts": "fixed homes chosen for quick response, and dispatch that looks ahead",
    "dmexclp": "sending each freed unit where it adds most coverage",
    "compliance": "a table of stations to staff for each number of free units",
    "zhang": "Zhang's move-up programme, which fills the stations' most valuable places",
    "ddsm": "the dynamic double standard model, which covers demand twice",
    "pmedian": "stations planned again on a schedule",
    "hierarchical": "units shared among regions, and placed by search",
    "score-network": "a trained network that picks a freed unit's station",
}
NAMED_DISTRICTS = 3
_PLAIN = str.maketrans("“”−–", '""--')


def for_terminal(text: str) -> str:
    return printable(text).translate(_PLAIN)


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "call"), counted(1200, "call")
    ('1 call', '1,200 calls')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    """
    >>> duration(480), duration(539), duration(14_400)
    ('8 min', '539 s', '4 h')
    """
    for size_s, unit in ((3_600, "h"), (60, "min")):
        if seconds and seconds % size_s == 0:
            return f"{seconds / size_s:g} {unit}"
    return f"{seconds:,.0f} s"


def signed(value: float) -> str:
    """With a decimal where the number is small, and a true minus sign.

    >>> signed(-37.4), signed(2.26), signed(0.0)
    ('−37', '+2.3', '0')
    """
    text = f"{value:+,.0f}" if abs(value) >= 9.95 else f"{value:+.1f}"
    return text.replace("-", "−") if value else "0"


def size(value: float) -> str:
    return signed(abs(value)).lstrip("+")


def points(share: float) -> str:
    return signed(100 * share)


def percent(share: float) -> str:
    return f"{points(share)}%"


def bounds(change: Change, show: Callable[[float], str] = signed) -> str | None:
    if change.low is None or change.high is None:
        return None
    return f"{show(change.low)} to {show(change.high)}"


def verdict(result: Comparison) -> str:
    run = result.featured_run
    ours, theirs = f"“{run.policy}”", f"“{result.baseline}”"
    if run.overall.change is None:
        mean_s = run.overall.mean_response_s
        return f"In simulation, {ours} reaches calls in {mean_s:,.0f} s on average."
    change = run.overall.change.mean_response_s
    if change.low is None:
        return f"There are too few days or calls to tell {ours} from {theirs}."
    if not change.sign:
        return f"No clear difference between {ours} and {theirs}: the interval includes zero."
    way = "sooner" if change.sign < 0 else "later"
    return f"In simulation, {ours} reaches calls {size(change.value)} s {way} than {theirs}."


def record_check(result: Comparison) -> tuple[str, str]:
    """Whether the baseline matches the agency's record, and the figures or the reason."""
    if (check := result.validation) is None:
        return "The baseline was never checked against a record.", result.unchecked or ""
    simulation = f"he simulation of “{check.policy}”"
    doubt = "" if check.fits else " Do not rely on the gain."
    return check.headline.replace("he simulation", simulation, 1), check.figures + doubt


def other_reading(result: Comparison) -> str | None:
    """The headline's change under both readings of the record, if it has two."""
    if result.other_reading is None or len(gains := result.gains) < 2:
        return None
    led, other = gains[:2]
    if (change := other.featured_run.overall.change) is None:
        return None
    mean = change.mean_response_s
    way = f"{size(mean.value)} s {'sooner' if mean.value < 0 else 'later'}"
    fitting = [seen.reading for seen in (led, other) if seen.validation and seen.validation.fits]
    which = "The record cannot tell which is right."
    if len(fitting) == 1:
        which = f"On these days only “{fitting[0]}” matches the record."
    return (
        f"That reads the record as “{led.reading}”. Read as “{other.reading}”, it is {way}"
        f"{'' if mean.sign else ', which may be chance'}. {which}"
    )


def extra_units(match: Match) -> str:
    """
    >>> [extra_units(Match(*m)) for m in ((0, 1, 0.4), (2, 3, 2.3), (9, None, None))]
    ['up to 1', '2 to 3', 'over 9']
    """
    if match.enough is None:
        return f"over {match.too_few}"
    return f"{match.too_few} to {match.enough}" if match.too_few else f"up to {match.enough}"


def match_sentence(policy: str, match: Match) -> str:
    if match.enough is None and not match.too_few:
        return "The stations are too full to try “static” with more units."
    units = "unit" if match.enough == 1 else "units"
    return f"To match “{policy}”, “static” needs {extra_units(match)} more {units}."


def losers(run: Judged | RunResult) -> list[str]:
    """Which priorities and districts wait longer on average than under the baseline."""
    if run.overall.change is None:
        return []
    priorities, districts = _slower(run.by_priority), _slower(run.by_district)
    lines = [
        f"Priority {name} waits longer: {signed(change.value)} s"
        + ("." if change.sign else ", which may be chance.")
        for name, change in priorities
    ] or ["No priority waits longer on average."]
    if not districts:
        return [*lines, "No district waits longer on average."]
    named = ([pair for pair in districts if pair[1].low is not None] or districts)[:NAMED_DISTRICTS]
    worst = [f"{name} ({signed(change.value)} s)" for name, change in named]
    clear = sum(change.sign for _, change in districts)
    verb = "waits" if len(districts) == 1 else "wait"
    count = f"{len(districts)} of {counted(len(run.by_district), 'district')} {verb} longer"
    sure = f"{clear} of them clearly" if clear else "which may be chance"
    among = " of those with enough calls to judge" * (named != districts[: len(named)])
    return [*lines, f"{count}, {sure}. The worst{among}: {', '.join(worst)}."]


def _slower(groups: dict[str, Responses]) -> list[tuple[str, Change]]:
    changes = [(name, g.change.mean_response_s) for name, g in groups.items() if g.change]
    return sorted((pair for pair in changes if pair[1].value > 0), key=lambda pair: -pair[1].value)
