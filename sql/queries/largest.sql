-- The ten largest liabilities under each method.
SELECT run_id, method, member_id, status, age, service, salary, pension, actuarial_liability
FROM (
    FROM results
    WHERE scenario = 'base'
    QUALIFY row_number() OVER (
        PARTITION BY run_id, method ORDER BY actuarial_liability DESC, member_id
    ) <= 10
)
JOIN (SELECT run_id, member_id, status, age, service, salary, pension FROM members)
    USING (run_id, member_id)
ORDER BY run_id, method, actuarial_liability DESC, member_id
