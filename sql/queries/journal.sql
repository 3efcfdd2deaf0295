-- The period's journal entries, for each kind of benefit, with the units added up.
SELECT
    run_id, category, account,
    greatest(sum(debit - credit), 0) AS debit, greatest(sum(credit - debit), 0) AS credit
FROM journal
GROUP BY ALL
HAVING abs(sum(debit - credit)) >= 0.005
ORDER BY run_id, category DESC, sum(debit - credit) < 0, account
