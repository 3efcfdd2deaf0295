-- Totals by a census column, as in: pensiun sql totals_by unit
SELECT
    run_id, method, grouped_by, sum(heads) AS members, sum(pvfb) AS pvfb,
    sum(normal_cost) AS normal_cost, sum(actuarial_liability) AS actuarial_liability
FROM results
JOIN (
    SELECT run_id, member_id, count AS heads, COLUMNS(lambda name: lower(name) = lower($1))
    FROM members
) AS chosen (run_id, member_id, heads, grouped_by) USING (run_id, member_id)
WHERE scenario = 'base'
GROUP BY ALL
ORDER BY ALL
