CREATE VIEW calls AS
SELECT
    r.area_id,
    r.incident_id,
    r.unit_id,
    r.priority,
    r.called_at,
    timezone(a.timezone, r.called_at) AS local_time,
    i.cell_id,
    c.district,
    r.response_s,
    (epoch_us(r.dispatched_at) - epoch_us(r.called_at)) / 1e6 AS queued_s,
    r.response_s <= a.target_s AS within_target,
    i.recorded_response_s,
    i.zone,
    i.type,
    if(w.waiting_since < r.dispatched_at, epoch(r.dispatched_at) - epoch(w.waiting_since), 0)
        AS waited_s
FROM responses r
LEFT JOIN areas a USING (area_id)
LEFT JOIN incidents i USING (area_id, incident_id)
LEFT JOIN cells c USING (area_id, cell_id)
LEFT JOIN (
    SELECT area_id, incident_id, min(time) AS waiting_since
    FROM notices WHERE kind = 'waiting' GROUP BY ALL
) w USING (area_id, incident_id);
