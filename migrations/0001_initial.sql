-- Columns that hold JSON follow the types of `src/store`. Those may gain optional fields, and never lose one.

-- The declared topology. Only the newest row is kept.
CREATE TABLE topologies (
    id       INTEGER PRIMARY KEY,
    stamp    TEXT NOT NULL,
    document TEXT NOT NULL
) STRICT;

-- The newest plan is the current one. `report` and `basis` are those of its latest solve.
CREATE TABLE plans (
    id       INTEGER PRIMARY KEY,
    entry    TEXT NOT NULL,
    basis    TEXT NOT NULL,
    frozen   TEXT NOT NULL,
    document TEXT NOT NULL,
    report   TEXT NOT NULL
) STRICT;

CREATE TABLE rollouts (
    id       INTEGER PRIMARY KEY,
    plan_id  INTEGER NOT NULL REFERENCES plans (id) ON DELETE CASCADE,
    -- 1 while the daemon still has work to do on it.
    open     INTEGER NOT NULL,
    entry    TEXT NOT NULL,
    progress TEXT NOT NULL
) STRICT;

CREATE INDEX rollouts_by_plan ON rollouts (plan_id);

CREATE TABLE steps (
    rollout_id INTEGER NOT NULL REFERENCES rollouts (id) ON DELETE CASCADE,
    position   INTEGER NOT NULL,
    step       TEXT NOT NULL,
    PRIMARY KEY (rollout_id, position)
) STRICT;

-- What the daemon has written to an interface, and what it is about to write.
CREATE TABLE claims (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

-- The first cost read from each interface that has no declared one.
CREATE TABLE first_costs (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

-- Routers whose configuration is yet to be saved, each with the rollout that changed it.
CREATE TABLE unsaved (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

-- What each watched file held when it was last read.
CREATE TABLE files (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;
