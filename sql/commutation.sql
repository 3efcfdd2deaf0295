-- Commutation columns, from five inputs that each have a scenario's `number`:
--   scenarios      its settings
--   service_rates  the four decrements and the pay scale, by rate set, sex and age
--   life_rates     one death rate by table, sex and age
--   wanted         each table to make, with its age at valuation if it has one
--   discount       v by age, once for each age at valuation
-- Where mortality improves, rates are given once for each age at valuation, as rates_age.
-- Where a rate of 1 empties a table, l starts again at the radix, so that a member who is
-- already older can still be valued. last_age is the oldest age that can be reached.
WITH service AS (
    SELECT
        number, 'service' AS "table", rate_set, sex, rates_age, age, pay_scale, year_pay,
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
    FROM service_rates JOIN scenarios USING (number)
),

rates AS (
    SELECT *, coalesce(min(age) FILTER (p = 0) OVER onwards, max(age) OVER onwards) AS last_age
    FROM (
        FROM service
        UNION ALL BY NAME
        SELECT
            number, "table", 0 AS rate_set, sex, rates_age, age,
            q AS q_death, 1 - q AS p, is_complete AS has_sums
        FROM life_rates
    )
    WINDOW onwards AS (
        PARTITION BY number, "table", rate_set, sex, rates_age ORDER BY age DESC
        ROWS UNBOUNDED PRECEDING
    )
),

survivors AS (
    SELECT *, 100000 * coalesce(product(p) OVER earlier, 1) AS l
    FROM rates
    WINDOW earlier AS (
        PARTITION BY number, "table", rate_set, sex, rates_age, last_age ORDER BY age
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

discounted AS (
    SELECT
        s.*, w.valuation_age, scenario, has_sets, v,
        l * v AS D,
        l * v * year_pay AS sD,
        -- The year's instalments of a growing pension, by the two-term Woolhouse formula.
        pow(1 + pension_growth, s.age) AS growth,
        l * ((1 - paid_late) * v + paid_late * p * v_next) AS instalments
    FROM survivors s
    JOIN wanted w
        ON w.number = s.number AND w."table" = s."table" AND w.rate_set = s.rate_set AND w.sex = s.sex
        AND w.rates_age IS NOT DISTINCT FROM s.rates_age AND s.age >= w.first_age
    JOIN discount d
        ON d.number = s.number AND d.age = s.age
        AND d.valuation_age IS NOT DISTINCT FROM w.valuation_age
    JOIN scenarios ON scenarios.number = s.number
)

SELECT
    scenario, "table", sex, valuation_age, age,
    q_death, q_disability, q_withdrawal, q_early_retirement, p, last_age, l, v, D,
    CASE WHEN has_sums THEN sum(D) OVER onwards END AS N,
    pay_scale, sD, sum(sD) OVER onwards AS sN,
    CASE WHEN has_sums AND "table" <> 'service'
        THEN sum(growth * instalments) OVER onwards / (growth * D)
    END AS annuity,
    CASE WHEN has_sets AND "table" = 'service' THEN discounted.rate_set END AS rate_set
FROM discounted
WINDOW onwards AS (
    PARTITION BY number, "table", discounted.rate_set, sex, valuation_age, last_age ORDER BY age DESC
    ROWS UNBOUNDED PRECEDING
)
ORDER BY number, "table", discounted.rate_set, sex, valuation_age, age
