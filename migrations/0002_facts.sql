-- From here on, rows of `plans` and `topologies` are never changed, and older topologies are kept too.

-- Single values by name: the current plan's latest solve, the plan on the routers, and what was given up.
CREATE TABLE facts (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
