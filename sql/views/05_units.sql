-- A unit with no known type is an ambulance.
CREATE VIEW units AS
SELECT area_id, unit_id, unit_type, coalesce(t.transports, true) AS transports
FROM (SELECT DISTINCT area_id, unit_id FROM unit_states)
LEFT JOIN (
    SELECT area_id, unit_id, arg_max(unit_type, seen_at) AS unit_type
    FROM (
        SELECT area_id, unit_id, unit_type, started_at AS seen_at FROM shifts
        UNION ALL
        SELECT area_id, unit_id, unit_type, dispatched_at FROM unit_responses
    )
    GROUP BY ALL
) USING (area_id, unit_id)
LEFT JOIN unit_types t USING (area_id, unit_type);
