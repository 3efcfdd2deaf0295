-- The part of the commutation tables that involves no interest, from two inputs:
--   service_rates  the four decrements and the pay scale, by rate set, sex and age
--   life_rates     one death rate by table, sex and age
-- rates_of is the first scenario with these rates. Where mortality improves, they are given once
-- for each age at valuation, as rates_age.
-- Where a rate of 1 empties a table, l starts again at the radix, so that a member who is
-- already older can still be valued. last_age is the oldest age that can be reached.
WITH service AS (
    SELECT
        rates_of, 'service' AS "table", rate_set, sex, rates_age, age, pay_scale, year_pay,
        true AS has_sums,
        death * beside(disability, withdrawal, early_retirement, independent) AS q_death,
        disability * beside(death, withdrawal, early_retirement, independent) AS q_disability,
        withdrawal * beside(death, disability, early_retirement, independent) AS q_withdrawal,
        early_retirement * beside(death, disability, withdrawal, independent)
            AS q_early_retirement,
        CASE
            WHEN independent
                THEN (1 - death) * (1 - disability) * (1 - withdrawal) * (1 - early_retirement)
            WHEN death + disability + withdrawal + early_retirement > 1 - 1e-14 THEN 0
            ELSE 1 - (death + disability + withdrawal + early_retirement)
        END AS p
    FROM service_rates
),

rates AS (
    SELECT *, coalesce(min(age) FILTER (p = 0) OVER onwards, max(age) OVER onwards) AS last_age
    FROM (
        FROM service
        UNION ALL BY NAME
        SELECT
            rates_of, "table", sex, rates_age, age,
            q AS q_death, 1 - q AS p, is_complete AS has_sums
        FROM life_rates
    )
    WINDOW onwards AS (
        PARTITION BY rates_of, "table", rate_set, sex, rates_age ORDER BY age DESC
        ROWS UNBOUNDED PRECEDING
    )
)

SELECT
    rates_of, "table", rate_set, sex, rates_age, age,
    q_death, q_disability, q_withdrawal, q_early_retirement, p, last_age,
    100000 * coalesce(product(p) OVER earlier, 1) AS l,
    pay_scale, year_pay, has_sums
FROM rates
WINDOW earlier AS (
    PARTITION BY rates_of, "table", rate_set, sex, rates_age, last_age ORDER BY age
    ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
)
ORDER BY rates_of, "table", rate_set, sex, rates_age, age
