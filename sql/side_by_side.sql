-- Exists only when a second run is attached as the schema `other`.
CREATE VIEW side_by_side AS
SELECT
    area_id,
    incident_id,
    c.local_time,
    c.priority,
    c.district,
    c.unit_id,
    o.unit_id AS other_unit_id,
    c.response_s,
    o.response_s AS other_response_s,
    o.response_s - c.response_s AS saved_s
FROM main.calls c
JOIN other.responses o USING (area_id, incident_id);
