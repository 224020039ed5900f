-- A call is judged once it is over: no unit is still on it. It is in a polygon if a line drawn
-- east from it crosses an odd number of the polygon's sides.
CREATE VIEW standard_calls AS
WITH ended AS (
    SELECT
        area_id, incident_id,
        min(dispatched_at) AS first_sent_at,
        max(ended_at) AS ended_at,
        bool_and(called_off) AS called_off
    FROM (
        SELECT area_id, incident_id, dispatched_at, cleared_at AS ended_at, stood_down AS called_off
        FROM unit_responses
        UNION ALL
        SELECT area_id, incident_id, NULL, time, true FROM notices WHERE kind = 'cancelled'
    )
    GROUP BY ALL
),
working AS (
    SELECT area_id, arg_max_null(incident_id, (time, step)) AS incident_id
    FROM unit_states
    GROUP BY area_id, unit_id
),
finished AS MATERIALIZED (
    SELECT
        e.*, i.time AS called_at, coalesce(r.priority, i.priority) AS priority, i.zone, i.lat, i.lon
    FROM ended e
    JOIN incidents i USING (area_id, incident_id)
    LEFT JOIN responses r USING (area_id, incident_id)
    ANTI JOIN working USING (area_id, incident_id)
),
inside AS (
    SELECT DISTINCT c.area_id, c.incident_id, e.outline
    FROM finished c
    JOIN outline_edges e ON c.lat >= e.south_lat AND c.lat < e.north_lat
    GROUP BY c.area_id, c.incident_id, e.outline, e.polygon
    HAVING count(*) FILTER (
        c.area_id = e.area_id AND c.lon < e.south_lon
            + (c.lat - e.south_lat) / (e.north_lat - e.south_lat) * (e.north_lon - e.south_lon)
    ) % 2 = 1
),
stops AS (
    SELECT DISTINCT ON (area_id, standard, incident_id)
        area_id, standard, incident_id, u.unit_id,
        coalesce(u.en_route_at, u.dispatched_at) AS set_off_at,
        if(s.clock_stop = 'en_route', u.en_route_at, u.arrived_at) AS stopped_at
    FROM unit_responses u
    JOIN standards s USING (area_id)
    WHERE coalesce(stopped_at, u.arrived_at) IS NOT NULL AND CASE
        WHEN len(s.stopped_by) = 0 THEN u.transports
        ELSE list_has_any(s.stopped_by, ['any', u.unit_type])
    END
    ORDER BY stopped_at NULLS LAST, u.unit_id
),
timed AS (
    SELECT
        c.area_id, s.standard, c.incident_id, c.called_at, c.priority, c.zone, c.called_off,
        p.unit_id, s.mean_s, coalesce(s.within_s, s.mean_s) AS limit_s,
        epoch_us(coalesce(if(p.unit_id IS NULL, c.ended_at, NULL), p.stopped_at)) / 1e6
            - epoch_us(CASE s.clock
                WHEN 'call' THEN c.called_at
                WHEN 'dispatch' THEN c.first_sent_at
                ELSE coalesce(p.set_off_at, c.first_sent_at)
            END) / 1e6 AS elapsed_s
    FROM finished c
    JOIN standards s ON c.area_id = s.area_id
    LEFT JOIN inside z
        ON z.area_id = c.area_id AND z.incident_id = c.incident_id AND z.outline = s.outline
    LEFT JOIN stops p
        ON p.area_id = c.area_id AND p.incident_id = c.incident_id AND p.standard = s.standard
    WHERE (len(s.priorities) = 0 OR list_contains(s.priorities, c.priority))
        AND (len(s.zones) = 0 OR list_contains(s.zones, c.zone))
        AND (s.outline IS NULL OR z.outline IS NOT NULL)
)
SELECT
    area_id,
    standard,
    incident_id,
    timezone(a.timezone, called_at) AS local_time,
    priority,
    zone,
    unit_id,
    CASE
        WHEN unit_id IS NULL AND called_off AND coalesce(elapsed_s, 0) <= limit_s THEN 'cancelled'
        WHEN unit_id IS NULL THEN 'unreached'
        WHEN elapsed_s IS NULL THEN 'untimed'
        WHEN round(elapsed_s, 3) <= limit_s THEN 'in_time'
        ELSE 'late'
    END AS outcome,
    CASE outcome
        WHEN 'cancelled' THEN NULL
        WHEN 'unreached' THEN greatest(elapsed_s, 2 * limit_s)
        ELSE round(elapsed_s, 3)
    END AS clock_s
FROM timed
LEFT JOIN areas a USING (area_id);

CREATE VIEW standard_compliance AS
SELECT
    area_id,
    standard,
    date_trunc('month', local_time)::DATE AS month,
    count(clock_s) AS calls,
    count(*) FILTER (outcome IN ('late', 'unreached')) AS late_calls,
    count(*) FILTER (outcome = 'unreached') AS unreached_calls,
    count(*) - calls AS uncounted_calls,
    avg(clock_s) AS mean_clock_s,
    1 - late_calls / nullif(calls, 0) AS in_time,
    coalesce(mean_clock_s <= any_value(s.mean_s), in_time >= any_value(s.share) - 1e-12) AS met
FROM standard_calls
JOIN standards s USING (area_id, standard)
GROUP BY area_id, standard, ROLLUP (month)
ORDER BY area_id, standard, month NULLS FIRST;
