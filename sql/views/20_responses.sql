CREATE VIEW response_by_day AS
SELECT
    area_id,
    timezone(a.timezone, called_at)::DATE AS day,
    count(*) AS calls,
    avg(response_s) AS mean_s,
    quantile_cont(response_s, 0.5) AS p50_s,
    quantile_cont(response_s, 0.9) AS p90_s,
    avg((response_s <= a.target_s)::INT) AS within_target
FROM responses
LEFT JOIN areas a USING (area_id)
GROUP BY ALL
ORDER BY area_id, day;

CREATE VIEW response_by_priority AS
SELECT
    area_id,
    priority,
    count(*) AS calls,
    avg(response_s) AS mean_s,
    quantile_cont(response_s, 0.5) AS p50_s,
    quantile_cont(response_s, 0.9) AS p90_s,
    avg((response_s <= a.target_s)::INT) AS within_target
FROM responses
LEFT JOIN areas a USING (area_id)
GROUP BY ALL
ORDER BY area_id, priority;

CREATE VIEW response_by_district AS
SELECT
    area_id,
    district,
    count(*) AS calls,
    avg(response_s) AS mean_s,
    quantile_cont(response_s, 0.5) AS p50_s,
    quantile_cont(response_s, 0.9) AS p90_s,
    avg((response_s <= a.target_s)::INT) AS within_target
FROM responses
LEFT JOIN areas a USING (area_id)
LEFT JOIN incidents USING (area_id, incident_id)
LEFT JOIN cells USING (area_id, cell_id)
GROUP BY ALL
ORDER BY area_id, district;

CREATE VIEW compliance AS
SELECT
    area_id,
    date_trunc('month', timezone(a.timezone, r.called_at))::DATE AS month,
    r.priority,
    a.target_s,
    count(*) AS calls,
    count(*) FILTER (r.response_s > a.target_s) AS late_calls,
    avg((r.response_s <= a.target_s)::INT) AS within_target
FROM responses r
JOIN areas a USING (area_id)
GROUP BY ALL
ORDER BY area_id, month, priority;
