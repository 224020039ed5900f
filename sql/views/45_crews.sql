-- A unit's base is the one that its shift names, else the station at which it came on duty. A
-- folder from before unit_responses has a job for each response.
--
-- One sort gives each idle spell its end and its base. It is by a unit's number, since texts take
-- three times as long. An ASOF join would compare every spell with every shift, because DuckDB
-- sizes a table by its empty seed.
CREATE VIEW crew_workload AS
WITH fleet AS MATERIALIZED (SELECT *, (row_number() OVER ())::INT AS unit FROM units),
changes AS (
    SELECT
        area_id, unit_id, time, step, time AS changed_at,
        if(state = 'waiting' OR state = 'moving' OR state = 'on_break', station_id, NULL) AS post_id
    FROM unit_states
    WHERE post_id IS NOT NULL
        OR coalesce(previous_state NOT IN ('responding', 'on_scene', 'transporting'), true)
),
bases AS (
    SELECT area_id, unit_id, time, -1 AS step, arg_min(station_id, rank) AS base_id
    FROM (
        SELECT area_id, unit_id, started_at AS time, station_id, 1 AS rank
        FROM shifts WHERE station_id IS NOT NULL
        UNION ALL
        SELECT area_id, unit_id, time, station_id, 2 FROM moves WHERE kind = 'start'
    )
    GROUP BY ALL
),
spells AS (
    SELECT unit, time, lead(changed_at IGNORE NULLS) OVER so_far AS ended_at
    FROM (FROM changes UNION ALL BY NAME FROM bases)
    JOIN fleet USING (area_id, unit_id)
    WINDOW so_far AS (PARTITION BY unit ORDER BY time, step ROWS UNBOUNDED PRECEDING)
    QUALIFY post_id <> last_value(base_id IGNORE NULLS) OVER so_far
),
away AS (
    SELECT area_id, unit_id, sum(epoch(coalesce(ended_at, last_at)) - epoch(time)) / 3600 AS away_h
    FROM spells
    JOIN fleet USING (unit)
    JOIN (SELECT area_id, max(time) AS last_at FROM unit_states GROUP BY ALL) USING (area_id)
    GROUP BY ALL
),
hours AS (
    SELECT
        area_id, unit_id,
        sum(on_duty_h) AS on_duty_h, sum(busy_h) AS busy_h, sum(driven_km) AS driven_km
    FROM utilisation
    GROUP BY ALL
),
worked AS (
    SELECT
        area_id, unit_id,
        count(*) FILTER (break_due) AS breaks_due,
        count(*) FILTER (break_due AND NOT had_break) AS missed_breaks,
        sum(overtime_s) / 3600 AS overtime_h
    FROM shifts
    GROUP BY ALL
)
SELECT
    area_id,
    unit_id,
    unit_type,
    transports,
    greatest(sent, served, 0) AS jobs,
    on_duty_h,
    busy_h,
    busy_h / on_duty_h AS utilisation,
    driven_km,
    coalesce(away_h, 0) AS away_h,
    coalesce(move_ups, 0) AS move_ups,
    coalesce(breaks_due, 0) AS breaks_due,
    coalesce(missed_breaks, 0) AS missed_breaks,
    coalesce(interrupted_breaks, 0) AS interrupted_breaks,
    coalesce(overtime_h, 0) AS overtime_h
FROM hours
JOIN fleet USING (area_id, unit_id)
LEFT JOIN away USING (area_id, unit_id)
LEFT JOIN worked USING (area_id, unit_id)
LEFT JOIN (
    SELECT area_id, unit_id, count(*) AS sent FROM unit_responses GROUP BY ALL
) USING (area_id, unit_id)
LEFT JOIN (
    SELECT area_id, unit_id, count(*) AS served FROM responses GROUP BY ALL
) USING (area_id, unit_id)
LEFT JOIN (
    SELECT area_id, unit_id, count(*) AS move_ups FROM moves WHERE kind = 'move_up' GROUP BY ALL
) USING (area_id, unit_id)
LEFT JOIN (
    SELECT area_id, unit_id, count(*) AS interrupted_breaks
    FROM breaks WHERE interrupted GROUP BY ALL
) USING (area_id, unit_id)
ORDER BY area_id, unit_id;

-- A unit that was seldom on duty would be the busiest or the quietest by chance, so it is neither.
CREATE VIEW crew_costs AS
WITH rates AS (
    SELECT
        *,
        on_duty_h >= median(on_duty_h) OVER (PARTITION BY area_id, unit_type) / 2 AS regular,
        12 * jobs / on_duty_h AS jobs_per_12_h
    FROM crew_workload
)
SELECT
    area_id,
    unit_type,
    transports,
    count(*) AS units,
    sum(jobs)::BIGINT AS jobs,
    sum(on_duty_h) AS on_duty_h,
    sum(busy_h) AS busy_h,
    sum(driven_km) AS driven_km,
    sum(away_h) AS away_h,
    max(jobs_per_12_h) FILTER (regular) AS busiest_jobs_per_12_h,
    min(jobs_per_12_h) FILTER (regular) AS quietest_jobs_per_12_h,
    sum(breaks_due)::BIGINT AS breaks_due,
    sum(missed_breaks)::BIGINT AS missed_breaks,
    sum(interrupted_breaks)::BIGINT AS interrupted_breaks,
    sum(overtime_h) AS overtime_h
FROM rates
GROUP BY ALL
ORDER BY area_id, unit_type;

-- A need with no wait got a fitting unit at once, even if the call was then cancelled.
CREATE VIEW unmet_needs AS
SELECT
    area_id,
    incident_id,
    timezone(a.timezone, n.opened_at) AS local_time,
    i.priority,
    n.unit_types,
    n.waited_s,
    n.met,
    n.unit_id
FROM needs n
LEFT JOIN areas a USING (area_id)
LEFT JOIN incidents i USING (area_id, incident_id)
WHERE n.waited_s > 0;
