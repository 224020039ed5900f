-- Only hours that have a forecast count. The deviance is 2 * sum(y * ln(y / e) - y + e) over the
-- forecast cells and hours; the first two terms vanish wherever there was no call.
CREATE VIEW forecast_accuracy AS
WITH hours AS (
    SELECT area_id, window_start, sum(expected) AS expected FROM forecasts GROUP BY ALL
),
counts AS (
    SELECT
        area_id,
        to_timestamp(floor(epoch(time) / 3600) * 3600) AS window_start,
        cell_id,
        count(*) AS actual
    FROM incidents
    GROUP BY ALL
),
totals AS (
    SELECT area_id, window_start, sum(actual) AS actual FROM counts GROUP BY ALL
),
scores AS (
    SELECT
        area_id,
        window_start,
        sum(c.actual) AS foreseen,
        sum(c.actual * (ln(c.actual / f.expected) - 1)) AS misfit
    FROM counts c
    JOIN forecasts f USING (area_id, window_start, cell_id)
    WHERE f.expected > 0
    GROUP BY ALL
)
SELECT
    area_id,
    window_start,
    timezone(a.timezone, window_start) AS local_time,
    h.expected,
    coalesce(t.actual, 0)::BIGINT AS actual,
    (coalesce(t.actual, 0) - coalesce(s.foreseen, 0))::BIGINT AS unforeseen,
    2 * (coalesce(s.misfit, 0) + h.expected) AS deviance
FROM hours h
LEFT JOIN areas a USING (area_id)
LEFT JOIN totals t USING (area_id, window_start)
LEFT JOIN scores s USING (area_id, window_start)
ORDER BY area_id, window_start;
