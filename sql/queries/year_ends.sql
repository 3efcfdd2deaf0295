-- Liability and normal cost across year-ends, from the last run made for each name and date.
SELECT
    name, method, valuation_date, run_id, totals.members, normal_cost, actuarial_liability,
    actuarial_liability - lag(actuarial_liability) OVER (
        PARTITION BY name, method ORDER BY valuation_date
    ) AS change
FROM (
    FROM runs
    QUALIFY row_number() OVER (PARTITION BY name, valuation_date ORDER BY created_at DESC) = 1
)
JOIN totals USING (run_id)
WHERE scenario = 'base'
ORDER BY name, method, valuation_date
