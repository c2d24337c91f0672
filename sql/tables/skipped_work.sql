SELECT stage, key, status, reason
FROM working.bookkeeping.ledger
WHERE status IN ('skipped', 'failed') AND stage NOT IN ('published_database', 'report')
