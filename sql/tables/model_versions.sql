SELECT stage, key, max(version) AS version
FROM working.bookkeeping.models
GROUP BY ALL
