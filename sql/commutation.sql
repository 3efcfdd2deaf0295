-- The commutation columns, from the three tables that a run keeps:
--   survivors  l and the rates, as survivors.sql makes them
--   tabulated  each scenario's tables, with the age at valuation if they have one
--   discounts  each scenario's v, by whole years from the age at valuation, or else from birth
WITH discounted AS (
    SELECT
        s.*, t.number, t.scenario, t.valuation_age, d.v,
        l * d.v AS D,
        l * d.v * year_pay AS sD,
        -- The year's instalments of a growing pension, by the two-term Woolhouse formula.
        pow(1 + pension_growth, s.age) AS growth,
        l * ((1 - paid_late) * d.v + paid_late * p * v_next) AS instalments
    FROM survivors s
    JOIN tabulated t
        ON t.run_id = s.run_id AND t.rates_of = s.rates_of AND t."table" = s."table"
        AND t.sex = s.sex AND t.rate_set IS NOT DISTINCT FROM s.rate_set
        AND t.rates_age IS NOT DISTINCT FROM s.rates_age AND s.age >= t.first_age
    JOIN discounts d
        ON d.run_id = t.run_id AND d.scenario = t.scenario
        AND d.term = s.age - coalesce(t.valuation_age, 0)
)

SELECT
    run_id, scenario, "table", sex, valuation_age, age,
    q_death, q_disability, q_withdrawal, q_early_retirement, p, last_age, l, v, D,
    CASE WHEN has_sums THEN sum(D) OVER onwards END AS N,
    pay_scale, sD, sum(sD) OVER onwards AS sN,
    CASE WHEN has_sums AND "table" <> 'service'
        THEN sum(growth * instalments) OVER onwards / (growth * D)
    END AS annuity,
    rate_set
FROM discounted
WINDOW onwards AS (
    PARTITION BY run_id, scenario, "table", rate_set, sex, valuation_age, last_age ORDER BY age DESC
    ROWS UNBOUNDED PRECEDING
)
ORDER BY run_id, number, "table", rate_set, sex, valuation_age, age
