-- A unit with no known type is an ambulance.
CREATE VIEW units AS
SELECT area_id, unit_id, unit_type, coalesce(t.transports, true) AS transports
FROM (
    SELECT area_id, unit_id, arg_max(unit_type, time) AS unit_type FROM unit_states GROUP BY ALL
)
LEFT JOIN unit_types t USING (area_id, unit_type);
