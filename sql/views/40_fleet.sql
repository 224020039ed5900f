-- Each row of unit_states raises or lowers a count of units, from its time until the day ends. So
-- a day's hours are the count carried into it times its length, plus each change times the rest of
-- the day. An area's record ends at its last row. Time zones are slow to apply, so a day is
-- found for each quarter of an hour and not for each row.
CREATE VIEW utilisation AS
WITH changes AS (
    SELECT
        area_id,
        unit_id,
        epoch_us(time) // 900000000 AS quarter,
        epoch(time) AS at_s,
        (state <> 'out_of_service')::INT
            - coalesce(previous_state <> 'out_of_service', false)::INT AS on_duty,
        (state = 'waiting' OR state = 'moving' OR state = 'on_break')::INT - coalesce(
            previous_state = 'waiting' OR previous_state = 'moving' OR previous_state = 'on_break',
            false
        )::INT AS idle,
        driven_km
    FROM unit_states
),
quarters AS (
    SELECT area_id, quarter, timezone(a.timezone, to_timestamp(quarter * 900))::DATE AS day
    FROM (SELECT DISTINCT area_id, epoch_us(time) // 900000000 AS quarter FROM unit_states)
    JOIN areas a USING (area_id)
),
daily AS MATERIALIZED (
    SELECT
        area_id, unit_id, day,
        max(at_s) AS last_s,
        sum(on_duty)::INT AS on_duty,
        sum(on_duty * at_s) AS on_duty_at_s,
        sum(on_duty - idle)::INT AS busy,
        sum((on_duty - idle) * at_s) AS busy_at_s,
        sum(driven_km) AS driven_km
    FROM changes
    JOIN quarters USING (area_id, quarter)
    GROUP BY ALL
),
days AS (
    SELECT
        area_id,
        day::DATE AS day,
        epoch(timezone(a.timezone, day)) AS start_s,
        least(epoch(timezone(a.timezone, day + INTERVAL 1 DAY)), last_s) AS end_s
    FROM (
        SELECT
            area_id,
            unnest(generate_series(min(day), max(day), INTERVAL 1 DAY)) AS day,
            max(last_s) AS last_s
        FROM daily
        GROUP BY area_id
    )
    JOIN areas a USING (area_id)
),
hours AS (
    SELECT
        area_id, unit_id, day,
        (sum(on_duty) OVER so_far * (end_s - start_s)
            + coalesce(on_duty * start_s - on_duty_at_s, 0)) / 3600 AS on_duty_h,
        (sum(busy) OVER so_far * (end_s - start_s)
            + coalesce(busy * start_s - busy_at_s, 0)) / 3600 AS busy_h,
        coalesce(driven_km, 0) AS driven_km
    FROM days
    JOIN (SELECT DISTINCT area_id, unit_id FROM daily) USING (area_id)
    LEFT JOIN daily USING (area_id, unit_id, day)
    WINDOW so_far AS (PARTITION BY area_id, unit_id ORDER BY day ROWS UNBOUNDED PRECEDING)
)
SELECT area_id, unit_id, day, on_duty_h, busy_h, busy_h / on_duty_h AS utilisation, driven_km
FROM hours
WHERE on_duty_h > 1e-6;

-- A running count of the free units that can transport. Within an instant it rises before it falls,
-- so a unit that comes free and is sent at once ends no spell. Areas are numbered, to sort faster.
CREATE VIEW no_unit_free AS
WITH others AS (  -- as in `units`, but an area with no such type costs no scan
    SELECT area_id, unit_id, arg_max(unit_type, time) AS unit_type
    FROM unit_states
    SEMI JOIN (FROM unit_types WHERE NOT transports) USING (area_id)
    GROUP BY ALL
),
ends AS MATERIALIZED (
    SELECT area_id, max(time) AS last_at, (row_number() OVER ())::SMALLINT AS area
    FROM unit_states
    GROUP BY area_id
),
changes AS (
    SELECT
        area_id,
        time,
        (state = 'waiting' OR state = 'moving')::TINYINT
            - coalesce(previous_state = 'waiting' OR previous_state = 'moving', false)::TINYINT
            AS change
    FROM unit_states
    ANTI JOIN (
        FROM others JOIN unit_types USING (area_id, unit_type) WHERE NOT transports
    ) USING (area_id, unit_id)
),
counts AS (
    SELECT
        area, time, change,
        sum(change) OVER (
            PARTITION BY area ORDER BY time, change DESC ROWS UNBOUNDED PRECEDING
        ) AS free
    FROM changes
    JOIN ends USING (area_id)
    WHERE change <> 0
),
crossings AS (
    SELECT area, time, min(free) = 0 AS none_free
    FROM counts
    WHERE free = 0 OR free = 1 AND change > 0
    GROUP BY ALL
),
edges AS (
    FROM crossings
    QUALIFY none_free <> lag(none_free, 1, false) OVER (PARTITION BY area ORDER BY time)
),
spells AS (
    SELECT
        area,
        time AS started_at,
        lead(time) OVER (PARTITION BY area ORDER BY time) AS ended_at
    FROM edges
    QUALIFY none_free
)
SELECT
    area_id,
    started_at,
    timezone(a.timezone, started_at) AS local_time,
    ended_at,
    (epoch(coalesce(ended_at, last_at)) - epoch(started_at)) / 60 AS minutes
FROM spells
JOIN ends USING (area)
LEFT JOIN areas a USING (area_id)
WHERE minutes > 0
ORDER BY area_id, started_at;
