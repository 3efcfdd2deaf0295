-- The cost methods side by side.
SELECT
    run_id, scenario, method, pvfb, normal_cost, actuarial_liability,
    100 * normal_cost / nullif(payroll, 0) AS normal_cost_percent_of_pay
FROM totals
