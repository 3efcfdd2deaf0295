-- Liability and normal cost across year-ends, from each date's final run, or else its last.
SELECT
    name, method, valuation_date, run_id, totals.members, normal_cost, actuarial_liability,
    actuarial_liability - lag(actuarial_liability) OVER (
        PARTITION BY name, method ORDER BY valuation_date
    ) AS change
FROM (
    FROM runs
    QUALIFY row_number() OVER (PARTITION BY name, valuation_date ORDER BY is_final DESC, created_at DESC) = 1
)
JOIN totals USING (run_id)
WHERE scenario = 'base'
ORDER BY name, method, valuation_date
