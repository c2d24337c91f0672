-- Format 1. The tables of results are created from their declarations.

CREATE SCHEMA bookkeeping;

-- Named values: the format version, and what the first recordings settled for the home.
CREATE TABLE bookkeeping.facts (name VARCHAR NOT NULL, value VARCHAR NOT NULL);

-- What each stage last did for each flight, engine or source.
CREATE TABLE bookkeeping.ledger (
    stage VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL, -- of the inputs, settings and code version
    digest VARCHAR NOT NULL,      -- of the outcome, as later stages see it
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    fit_basis VARCHAR NOT NULL,   -- for a kept model: all but the data that it was fitted under
    fit_size BIGINT NOT NULL      -- and how much data there was
);

-- The current Parquet files. Paths are relative to the home, so that it can move.
CREATE TABLE bookkeeping.files (
    table_name VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    source_file VARCHAR NOT NULL, -- empty for a computed file
    path VARCHAR NOT NULL,
    n_rows BIGINT NOT NULL
);

-- Fitted models, each an .npz archive of plain arrays.
CREATE TABLE bookkeeping.models (
    stage VARCHAR NOT NULL,
    key VARCHAR NOT NULL,
    version BIGINT NOT NULL,
    digest VARCHAR NOT NULL,
    arrays BLOB NOT NULL
);
