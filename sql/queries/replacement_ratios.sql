-- Each active member's pension as a share of pay in the last year before retirement.
WITH scale AS (
    SELECT run_id, coalesce(rate_set, 0) AS rate_set, sex, age, min(pay_scale) AS pay_scale
    FROM commutation
    WHERE scenario = 'base' AND "table" = 'service'
    GROUP BY ALL
),

pensions AS (
    SELECT run_id, member_id, min(projected_pension) AS projected_pension
    FROM results
    WHERE scenario = 'base'
    GROUP BY ALL
)

SELECT
    m.run_id, m.member_id, m.age, m.retirement_age,
    m.salary * last.pay_scale / now.pay_scale AS final_salary,
    p.projected_pension / m.count AS projected_pension,
    p.projected_pension / m.count / nullif(m.salary * last.pay_scale / now.pay_scale, 0)
        AS replacement_ratio
FROM members m
JOIN pensions p USING (run_id, member_id)
LEFT JOIN scale now
    ON (now.run_id, now.rate_set, now.sex, now.age)
    = (m.run_id, coalesce(m.rate_set, 0), coalesce(m.sex, 'M'), m.age)
LEFT JOIN scale last
    ON (last.run_id, last.rate_set, last.sex, last.age)
    = (m.run_id, coalesce(m.rate_set, 0), coalesce(m.sex, 'M'), m.retirement_age - 1)
WHERE m.status = 'active'
ORDER BY m.run_id, m.row
