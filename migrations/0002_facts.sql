-- From here on, rows of `plans` and `topologies` are never changed, and older topologies are kept too.

-- Single values by name: the latest solve, the plan on the routers, what was given up, the traffic, drains and a freeze.
CREATE TABLE facts (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

-- The audit trail. Rows are only ever added.
CREATE TABLE events (
    id    INTEGER PRIMARY KEY,
    event TEXT NOT NULL
) STRICT;
