-- Each scenario's liability and normal cost, beside the base's.
SELECT
    run_id, scenario, method,
    t.actuarial_liability, base.actuarial_liability AS base_liability,
    t.actuarial_liability - base.actuarial_liability AS liability_change,
    t.normal_cost, base.normal_cost AS base_normal_cost,
    t.normal_cost - base.normal_cost AS normal_cost_change
FROM totals t
JOIN (SELECT * EXCLUDE (scenario) FROM totals WHERE scenario = 'base') base USING (run_id, method)
ORDER BY run_id, scenario <> 'base', scenario, method
