-- One row for each manifest in $manifests. A damaged one shows as its run_id alone.
SELECT
    parse_filename(parse_dirpath(filename)) AS run_id,
    manifest ->> 'name' AS name,
    try_cast(manifest ->> 'valuation_date' AS DATE) AS valuation_date,
    try_cast(manifest ->> 'created_at' AS TIMESTAMP) AS created_at,
    try_cast(manifest ->> '$.counts.valued' AS BIGINT) AS members,
    try_cast(manifest ->> '$.counts.rejected' AS BIGINT) AS rejected,
    try_cast(manifest ->> '$.counts.dropped' AS BIGINT) AS dropped,
    try_cast(manifest ->> '$.counts.read' AS BIGINT) AS rows_read,
    manifest ->> 'currency' AS currency,
    manifest ->> 'created_by' AS created_by,
    manifest ->> 'prior_run' AS prior_run,
    manifest ->> '$.versions.pensiun' AS version,
    manifest ->> '$.warnings[*]' AS warnings,
    coalesce(try_cast(manifest ->> '$.counts.left' AS BIGINT), 0) AS "left",
    manifest ->> '$.doubts[*]' AS doubts,
    final_run IS NOT NULL AS is_final,
    approval ->> 'approved_by' AS approved_by,
    try_cast(approval ->> 'approved_at' AS TIMESTAMP) AS approved_at
FROM (SELECT filename, try_cast(content AS JSON) AS manifest FROM read_text($manifests))
LEFT JOIN (
    -- Of the records in $approvals, the last of each name and date is in force.
    SELECT record[23:38] AS final_run, try_cast(content AS JSON) AS approval
    FROM (SELECT parse_filename(filename) AS record, content FROM read_text($approvals))
    WHERE regexp_full_match(record, '[0-9a-f]{16}-[0-9]{4}-[0-9a-f]{16}[.]json')
    QUALIFY row_number() OVER (PARTITION BY record[1:16] ORDER BY record DESC) = 1
) ON final_run = parse_filename(parse_dirpath(filename))
ORDER BY created_at, run_id
