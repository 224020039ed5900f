"""The queries that rebuild a moment of a run from its history.

Each takes `$area`, and those of a moment `$at`, in seconds since 1970. A column that an older run
folder lacks is NULL.
"""

from .frames import ADVISED_MOVES, LATEST

LONGEST_WAIT_S = 7 * 86_400
LINGER_S = 1_800

_UP_TO = "area_id = $area AND {} <= to_timestamp($at)"
_ALARMS = ("unconfirmed", "waiting", "refused")
_ENDINGS = ("cancelled", "too_old")

SPAN = """
    SELECT epoch(min(time)) AS first, epoch(max(time)) AS last FROM (
        SELECT time FROM unit_states WHERE area_id = $area
        UNION ALL SELECT decided_at FROM decisions WHERE area_id = $area
        UNION ALL SELECT time FROM notices WHERE area_id = $area)"""

# A unit is in doubt from the notice that says so until its next state.
UNITS = f"""
    WITH latest AS (
        SELECT unnest(arg_max(s, (time, step))) FROM unit_states s
        WHERE {_UP_TO.format("time")} GROUP BY unit_id),
    duty AS (
        SELECT unit_id, epoch(arg_max(due_end_at, started_at)) - $at AS off_in_s FROM shifts
        WHERE {_UP_TO.format("started_at")} AND ended_at > to_timestamp($at) GROUP BY unit_id),
    doubt AS (
        SELECT unit_id, max(time) AS since FROM notices
        WHERE {_UP_TO.format("time")}
            AND (kind = 'unit_silent' OR (kind = 'unconfirmed' AND cause = 'no_answer'))
        GROUP BY unit_id),
    to_break AS (
        SELECT unit_id, max(time) AS since FROM moves
        WHERE {_UP_TO.format("time")} AND kind = 'to_break' GROUP BY unit_id)
    SELECT unit_id AS id, unit_type AS type, station_id, incident_id, NULL AS home_id,
        0 AS free_in_s,
        least(1, ($at - epoch(time)) / greatest(epoch(until) - epoch(time), 1e-6)) AS done,
        if(state = 'moving' AND epoch(until) <= $at + 1e-6, 'waiting', state) AS state,
        lat + done * (to_lat - lat) AS lat, lon + done * (to_lon - lon) AS lon,
        if(off_in_s < 0, 0, off_in_s) AS off_in_s,
        doubt.since >= time AS doubtful,
        latest.state = 'on_break' OR (latest.state = 'moving' AND to_break.since >= time)
            OR ($end_of_shift_s > 0 AND off_in_s <= $end_of_shift_s) AS urgent_only
    FROM latest LEFT JOIN duty USING (unit_id) LEFT JOIN doubt USING (unit_id)
        LEFT JOIN to_break USING (unit_id)
    ORDER BY id"""

# The history has no row for the closing of a call. One that was last heard of from a unit, or as
# called off, ends then. One that was left with advice or an alarm is shown for a while longer.
MAKE_CALLS = f"""
    CREATE TEMPORARY TABLE calls AS
    WITH heard AS (
        SELECT incident_id, decided_at AS time, 'advised' AS how FROM decisions
        WHERE area_id = $area
        UNION ALL SELECT incident_id, time, 'ended' FROM unit_states WHERE area_id = $area
        UNION ALL SELECT incident_id, cleared_at, 'ended' FROM responses WHERE area_id = $area
        UNION ALL SELECT incident_id, time, if(kind IN {_ENDINGS}, 'ended', 'alarmed') FROM notices
        WHERE area_id = $area AND kind IN {(*_ALARMS, *_ENDINGS, "no_location")}),
    spans AS (
        SELECT incident_id, epoch(min(time)) AS taken_at, epoch(max(time)) AS last_at,
            max(time) FILTER (how = 'ended') = max(time) AS ended,
            bool_or(how = 'advised') AS advised
        FROM heard GROUP BY incident_id)
    SELECT incident_id AS id, epoch(time) AS time, lat, lon, priority, taken_at,
        CASE WHEN ended THEN last_at WHEN advised THEN last_at + {LINGER_S}
            ELSE epoch(time) + {LONGEST_WAIT_S} END AS open_until
    FROM incidents LEFT JOIN spans USING (incident_id)
    WHERE area_id = $area AND (taken_at IS NOT NULL OR time >= to_timestamp($first))"""
CALLS = f"""
    WITH unmet AS (
        SELECT incident_id AS id, list(unit_types ORDER BY need) AS unmet FROM needs n
        WHERE {_UP_TO.format("opened_at")} AND epoch(opened_at) + waited_s > $at
            AND (met OR NOT EXISTS (  -- its unit was sent, and later stood down
                FROM unit_responses u
                WHERE {_UP_TO.format("dispatched_at")} AND cleared_at > to_timestamp($at)
                    AND u.incident_id = n.incident_id AND list_contains(n.unit_types, u.unit_type)
                    AND stood_down AND role = if(n.need = 1, 'lead', 'support')))
        GROUP BY id),
    alarms AS (
        SELECT incident_id AS id, max(level) FILTER (time <= to_timestamp($at)) AS alarms,
            epoch(max(time)) > $at AS alarms_again
        FROM notices WHERE area_id = $area AND kind IN {_ALARMS} GROUP BY id)
    SELECT id, time, lat, lon, priority, unmet, alarms, alarms_again,
        coalesce(taken_at > $at, false) AS unseen
    FROM calls LEFT JOIN unmet USING (id) LEFT JOIN alarms USING (id)
    WHERE time <= $at
        AND (list_contains($served::VARCHAR[], id) OR $at < open_until OR unmet IS NOT NULL)"""

_LATEST = f"""
    SELECT * REPLACE (epoch({{time}}) AS {{time}}) FROM (
        FROM {{table}} WHERE {_UP_TO.format("{time}")} {{only}}
        ORDER BY {{time}} DESC LIMIT {LATEST}) ORDER BY {{time}} DESC"""
DECISIONS = _LATEST.format(table="decisions", time="decided_at", only="")
MOVES = _LATEST.format(
    table="moves", time="time", only=f"AND kind IN {tuple(map(str, ADVISED_MOVES))}"
)
NOTICES = _LATEST.format(table="notices", time="time", only="")
NEWEST = "SELECT " + ", ".join(
    f"(SELECT epoch(max({column})) FROM {table} WHERE {_UP_TO.format(column)}) AS {name}"
    for name, table, column in (
        ("incidents", "incidents", "time"),
        ("forecast", "forecasts", "window_start"),
        ("plan", "plans", "time"),
    )
)
FORECAST = """
    SELECT cell_id, expected FROM forecasts
    WHERE area_id = $area AND window_start = to_timestamp($at)"""

AREA = "FROM areas WHERE area_id = $area"
CELLS = "SELECT DISTINCT ON (cell_id) * FROM cells WHERE area_id = $area"
SITES = "SELECT DISTINCT ON (kind, site_id) * FROM sites WHERE area_id = $area"
UNIT_TYPES = "SELECT unit_type, transports FROM unit_types WHERE area_id = $area"
URGENT_TYPES = """
    SELECT mode(n.unit_types) AS types FROM needs n JOIN incidents USING (area_id, incident_id)
    WHERE area_id = $area AND need = 1 AND priority = 1"""
PACE = """
    SELECT regr_intercept(drive_s, metres) AS start_s, regr_slope(drive_s, metres) AS s_per_m FROM (
        SELECT epoch(until) - epoch(time) AS drive_s,
            111195 * sqrt((to_lat - lat) ^ 2 + ((to_lon - lon) * cos(radians(lat))) ^ 2) AS metres
        FROM unit_states s WHERE area_id = $area AND state = 'responding' AND until > time
            AND incident_id IN (
                SELECT incident_id FROM decisions WHERE area_id = $area AND priority = (
                    SELECT min(priority) FROM decisions WHERE area_id = $area)))"""
