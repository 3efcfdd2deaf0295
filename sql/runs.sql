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
    manifest ->> '$.doubts[*]' AS doubts
FROM (SELECT filename, try_cast(content AS JSON) AS manifest FROM read_text($manifests))
ORDER BY created_at, run_id
