CREATE VIEW feed_health AS
SELECT
    area_id,
    f.feed,
    timezone(a.timezone, f.time)::DATE AS day,
    sum(f.messages)::BIGINT AS messages,
    max(f.age_s) AS longest_silence_s,
    count(DISTINCT epoch_ms(f.time) // 60000) FILTER (f.quiet) AS quiet_minutes,
    max(f.time) AS checked_at,
    arg_max(f.age_s, f.time) AS age_s,
    arg_max(f.quiet, f.time) AS quiet
FROM feed_ages f
LEFT JOIN areas a USING (area_id)
GROUP BY ALL
ORDER BY area_id, feed, day;
