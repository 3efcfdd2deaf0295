-- Each redundancy and transfer: what was released, what was paid, and the cost or gain.
WITH booked AS (
    SELECT
        run_id, member_id,
        sum(amount) FILTER (item IN ('settlements', 'transfers')) AS cost,
        sum(amount) FILTER (item = 'closing') AS still_owed
    FROM member_accounts
    GROUP BY ALL
),

payments AS (
    SELECT
        run_id, member_id, max(exit_date) AS exit_date,
        sum((benefit_paid - coalesce(excess_paid, 0)) * count) AS paid,
        sum(excess_paid * count) AS excess_paid
    FROM (
        SELECT run_id, member_id, exit_date, benefit_paid, excess_paid, count FROM members
        UNION ALL
        SELECT run_id, member_id, exit_date, benefit_paid, excess_paid, count FROM leavers
    )
    GROUP BY ALL
)

SELECT
    run_id, member_id, exit_reason, exit_date,
    coalesce(paid, 0) + still_owed - cost AS released, coalesce(paid, 0) AS paid, still_owed, cost,
    excess_paid
FROM movements
JOIN booked USING (run_id, member_id)
LEFT JOIN payments USING (run_id, member_id)
WHERE exit_reason IN ('redundancy', 'transfer')
ORDER BY run_id, member_id
