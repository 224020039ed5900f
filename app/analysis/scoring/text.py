"""The scores as tables for a terminal."""

from ...terminal.console import printable
from ...terminal.text_table import text_table
from .results import Results, ScoreLine

_HEADS = (
    *("model", "log-lik", "gain", "log loss", "total", "calib."),
    *("prec.", "recall", "F1", "Pearson", "Spearman", "top tenth"),
)
_KEY = """\
log-lik: Poisson, nats per incident. gain: over the first line. total: predicted over actual.
calib.: calibration error, lower is better. top tenth: share of incidents in the riskiest tenth."""


def as_text(results: Results) -> str:
    area = results.area_id + (" (generated data)" if results.generated else "")
    period = f"{results.start[:10]} to {results.end[:10]}"
    parts = [printable(f"{area}: {results.calls:,} calls, {period}, predicted before learning")]
    parts += _tables("Cells, by the hour", results.cells, results.policy)
    if severity := results.severity:
        parts.append(
            f"Severity, log loss per call: {severity.model:.4f}, "
            f"against {severity.overall_shares:.4f} for the overall shares"
        )
    if results.segments:
        parts += _tables("Road segments, by four hours", results.segments, results.policy)
    return "\n\n".join([*parts, _KEY])


def _tables(title: str, lines: list[ScoreLine], policy: str | None) -> list[str]:
    scores = text_table([_scores(line) for line in lines], _HEADS, range(1, len(_HEADS)))
    tables = [f"{title} ({lines[0].scores.incidents:,} incidents scored)\n{scores}"]
    if policy:
        heads = "model", "mean s", "change s", "95% interval"
        responses = text_table([_response(line) for line in lines], heads, (1, 2, 3))
        tables.append(f"Simulated response time with each as the demand of {policy}\n{responses}")
    return tables


def _scores(line: ScoreLine) -> list[str]:
    s = line.scores
    shares = s.calibration_error, s.precision, s.recall, s.f1
    return [
        line.model,
        _number(s.log_likelihood, ".3f"),
        _number(line.gain, "+.4f"),
        _number(s.log_loss, "#.4g"),
        _number(s.predicted / s.incidents if s.incidents else None, ".3f"),
        *(_number(share, ".1%") for share in shares),
        _number(s.pearson, ".3f"),
        _number(s.spearman, ".3f"),
        _number(s.top_tenth, ".1%"),
    ]


def _response(line: ScoreLine) -> list[str]:
    change, mean = line.response_change_s, _number(line.mean_response_s, ".1f")
    if change is None:
        return [line.model, mean, "-", "-"]
    interval = "too few days" if change.low is None else f"{change.low:+.1f} to {change.high:+.1f}"
    return [line.model, mean, f"{change.value:+.1f}", interval]


def _number(value: float | None, layout: str) -> str:
    return "-" if value is None else format(value, layout)
