-- The tables that SQLite's migrations describe, with the same columns in the same order.

CREATE TABLE topologies (
    id       BIGINT PRIMARY KEY,
    stamp    TEXT NOT NULL,
    document TEXT NOT NULL
);

CREATE TABLE plans (
    id       BIGINT PRIMARY KEY,
    entry    TEXT NOT NULL,
    basis    TEXT NOT NULL,
    frozen   TEXT NOT NULL,
    document TEXT NOT NULL,
    report   TEXT NOT NULL
);

CREATE TABLE rollouts (
    id       BIGINT PRIMARY KEY,
    plan_id  BIGINT NOT NULL REFERENCES plans (id) ON DELETE CASCADE,
    open     BIGINT NOT NULL,
    entry    TEXT NOT NULL,
    progress TEXT NOT NULL
);

CREATE INDEX rollouts_by_plan ON rollouts (plan_id);

CREATE TABLE steps (
    rollout_id BIGINT NOT NULL REFERENCES rollouts (id) ON DELETE CASCADE,
    position   BIGINT NOT NULL,
    step       TEXT NOT NULL,
    PRIMARY KEY (rollout_id, position)
);

CREATE TABLE claims      (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE first_costs (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE unsaved     (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE files       (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE facts       (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE events      (id BIGINT PRIMARY KEY, event TEXT NOT NULL);

-- One row, which says who may write. `Seat` in `src/store/backend.rs` explains its columns.
CREATE TABLE leadership (
    generation BIGINT PRIMARY KEY,
    heartbeat  BIGINT NOT NULL,
    revision   BIGINT NOT NULL,
    vacant     BOOLEAN NOT NULL
);

INSERT INTO leadership VALUES (0, 0, 0, true);
