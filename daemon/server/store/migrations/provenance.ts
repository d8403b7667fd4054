export const PROVENANCE = `
  -- These three tables outlive targets, logs and package files, so they refer to none of them.

  -- One row for each time that a file was in a database. Times are seconds.
  CREATE TABLE publications (
    id INTEGER PRIMARY KEY,
    repo TEXT NOT NULL,
    arch TEXT NOT NULL,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    published_at INTEGER NOT NULL,
    replaced_at INTEGER NOT NULL DEFAULT 0
  ) STRICT;
  CREATE INDEX publications_by_name ON publications (name, repo, arch);

  -- Format 1 did not note when a whole architecture was removed, so the upgrade's time stands in.
  INSERT INTO publications (repo, arch, name, version, sha256, published_at, replaced_at)
  SELECT repo, arch, name, version, sha256, published_at,
    iif(state = 'current', 0, coalesce(replaced_at / 1000, unixepoch()))
  FROM releases ORDER BY id;

  -- Who first uploaded a file to a repo. A person's upload has the target 0, and no build. The approval is JSON.
  CREATE TABLE uploads (
    repo TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    uploader TEXT NOT NULL,
    target_id INTEGER NOT NULL,
    build TEXT NOT NULL,
    approval TEXT,
    PRIMARY KEY (repo, sha256)
  ) STRICT;

  -- The provenance is JSON, and has its own format number.
  CREATE TABLE builds (
    target_id INTEGER NOT NULL,
    build TEXT NOT NULL,
    provenance TEXT NOT NULL,
    PRIMARY KEY (target_id, build)
  ) STRICT;

  -- The notices that were announced, as JSON. The subject keeps a retry or another architecture from repeating one.
  CREATE TABLE recipe_notices (
    target_id INTEGER NOT NULL REFERENCES targets ON DELETE CASCADE,
    subject TEXT NOT NULL,
    notice TEXT NOT NULL,
    PRIMARY KEY (target_id, subject)
  ) STRICT;
`;
