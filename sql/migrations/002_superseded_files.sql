-- Format 2. A file is deleted only once the store has recorded that it was superseded.

CREATE TABLE bookkeeping.superseded_files (
    path VARCHAR NOT NULL,
    superseded_at DOUBLE NOT NULL -- seconds since 1970
);
