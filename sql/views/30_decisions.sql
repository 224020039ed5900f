CREATE VIEW departures AS
SELECT
    area_id,
    d.incident_id,
    d.decided_at,
    timezone(a.timezone, d.decided_at) AS local_time,
    d.priority,
    d.unit_id,
    d.nearest_unit_id,
    d.eta_s - d.nearest_eta_s AS extra_s,
    [w.gain_s FOR w IN d.alternatives IF w.unit_id = d.unit_id][1] AS expected_gain_s,
    d.method,
    d.reason
FROM decisions d
LEFT JOIN areas a USING (area_id)
WHERE d.unit_id <> d.nearest_unit_id;

CREATE VIEW overrides AS
SELECT
    area_id,
    incident_id,
    o.time,
    timezone(a.timezone, o.time) AS local_time,
    d.priority,
    o.from_unit_id AS recommended_unit_id,
    o.unit_id AS sent_unit_id,
    d.eta_s AS first_eta_s,
    r.response_s
FROM reassignments o
LEFT JOIN areas a USING (area_id)
LEFT JOIN decisions d USING (area_id, incident_id)
LEFT JOIN responses r USING (area_id, incident_id)
WHERE o.cause = 'override';

-- Shifts start at 07:00 and 19:00, local time.
CREATE VIEW moves_by_shift AS
SELECT
    area_id,
    m.unit_id,
    time_bucket(
        INTERVAL 12 HOUR, timezone(a.timezone, m.time), TIMESTAMP '2000-01-01 07:00'
    ) AS shift_start,
    count_if(m.kind = 'move_up')::BIGINT AS move_ups,
    count_if(m.kind = 'redeploy')::BIGINT AS redeployments
FROM moves m
JOIN areas a USING (area_id)
WHERE m.kind IN ('move_up', 'redeploy')
GROUP BY ALL;
