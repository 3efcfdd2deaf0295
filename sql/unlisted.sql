-- Fails if a run with a file in $totals has no manifest in $manifests.
SELECT bool_and(error(
    'Run ' || parse_filename(parse_dirpath(file))
    || ' has lost manifest.json. Run `pensiun verify`, and restore it from a backup.'
))
FROM glob($totals)
WHERE parse_dirpath(file) NOT IN (SELECT parse_dirpath(listed) FROM glob($manifests) AS found(listed))
