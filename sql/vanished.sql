-- Fails if a manifest in $manifests lists the file $name, and its run no longer has it.
SELECT bool_and(error(
    'Run ' || parse_filename(parse_dirpath(filename)) || ' has lost ' || $name
    || '. Run `pensiun verify`, and restore it from a backup.'
))
FROM read_text($manifests)
WHERE contains(content, '"' || $name || '":')
    AND parse_dirpath(filename) NOT IN (SELECT parse_dirpath(file) FROM glob($files))
