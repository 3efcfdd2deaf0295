-- Active members by age and years of service.
SELECT
    run_id,
    format('{}-{}', age // 5 * 5, age // 5 * 5 + 4) AS ages,
    coalesce(sum(count) FILTER (service < 5), 0) AS "0-4",
    coalesce(sum(count) FILTER (service >= 5 AND service < 10), 0) AS "5-9",
    coalesce(sum(count) FILTER (service >= 10 AND service < 15), 0) AS "10-14",
    coalesce(sum(count) FILTER (service >= 15 AND service < 20), 0) AS "15-19",
    coalesce(sum(count) FILTER (service >= 20 AND service < 25), 0) AS "20-24",
    coalesce(sum(count) FILTER (service >= 25 AND service < 30), 0) AS "25-29",
    coalesce(sum(count) FILTER (service >= 30), 0) AS "30+",
    sum(count) AS total
FROM members
WHERE status = 'active'
GROUP BY run_id, age // 5
ORDER BY run_id, age // 5
