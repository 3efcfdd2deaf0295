-- Each unit's net liability, from opening to closing. It needs output.accounts_by.
SELECT
    run_id, unit,
    sum(amount) FILTER (item = 'opening') AS opening,
    sum(amount) FILTER (item = 'expense') AS expense,
    sum(amount) FILTER (item = 'remeasurements') AS remeasurements,
    sum(amount) FILTER (item = 'transfers') AS transfers,
    sum(amount) FILTER (item IN ('contributions', 'benefits_paid')) AS paid,
    sum(amount) FILTER (item IN ('closing', 'net_liability')) AS closing
FROM accounts
WHERE section = 'net_liability' OR (
    -- With no period to measure, a unit has only its balance.
    (section, item) = ('balance_sheet', 'net_liability')
    AND run_id NOT IN (SELECT run_id FROM accounts WHERE section = 'net_liability')
)
GROUP BY ALL
HAVING max(abs(amount)) >= 0.005
ORDER BY run_id, unit NULLS LAST
