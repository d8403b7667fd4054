/** The first format, as it was released. */
export const FORMAT_1 = `
  -- AUTOINCREMENT keeps an id from being used again.
  CREATE TABLE targets (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    url TEXT NOT NULL,
    branch TEXT NOT NULL,
    path TEXT NOT NULL,
    repo TEXT NOT NULL,
    schedule TEXT NOT NULL,
    paused INTEGER NOT NULL DEFAULT 0
  ) STRICT;
  CREATE INDEX targets_by_repo ON targets (repo);

  CREATE TABLE target_archs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target_id INTEGER NOT NULL REFERENCES targets ON DELETE CASCADE,
    value TEXT NOT NULL,
    UNIQUE (target_id, value)
  ) STRICT;

  CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target_id INTEGER NOT NULL,
    arch TEXT NOT NULL,
    force INTEGER NOT NULL,
    UNIQUE (target_id, arch),
    FOREIGN KEY (target_id, arch) REFERENCES target_archs (target_id, value) ON DELETE CASCADE
  ) STRICT;

  CREATE TABLE logs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target_id INTEGER NOT NULL REFERENCES targets ON DELETE CASCADE,
    start_time INTEGER NOT NULL,
    end_time INTEGER NOT NULL,
    arch TEXT NOT NULL,
    exit_code INTEGER NOT NULL,
    outcome TEXT NOT NULL,
    version TEXT NOT NULL,
    build TEXT UNIQUE,
    file TEXT NOT NULL
  ) STRICT;
  CREATE INDEX logs_by_target ON logs (target_id);
  CREATE INDEX logs_by_start ON logs (start_time);

  -- Each target's build health, which stays when its logs are removed.
  CREATE TABLE standings (
    target_id INTEGER NOT NULL REFERENCES targets ON DELETE CASCADE,
    arch TEXT NOT NULL,
    log_id INTEGER NOT NULL DEFAULT 0,
    outcome TEXT NOT NULL DEFAULT '',
    ended INTEGER NOT NULL DEFAULT 0,
    failures INTEGER NOT NULL DEFAULT 0,
    failures_before INTEGER NOT NULL DEFAULT 0,
    failing_since INTEGER NOT NULL DEFAULT 0,
    last_success INTEGER NOT NULL DEFAULT 0,
    version TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (target_id, arch)
  ) STRICT;

  -- A log that arrives late does not replace a newer result, unless that result is dated in the future.
  CREATE TRIGGER log_added AFTER INSERT ON logs WHEN new.outcome != 'cancelled'
  BEGIN
    INSERT INTO standings (target_id, arch) VALUES (new.target_id, new.arch) ON CONFLICT DO NOTHING;
    UPDATE standings SET
      log_id = new.id,
      outcome = coalesce(nullif(new.outcome, ''), iif(new.exit_code = 0, 'passed', 'failed')),
      ended = new.end_time,
      failures = iif(new.exit_code = 0, 0, failures + 1),
      failures_before = failures,
      failing_since = iif(new.exit_code = 0, 0, iif(failures = 0, new.end_time, failing_since)),
      last_success = iif(new.exit_code = 0, new.end_time, last_success),
      version = iif(new.exit_code = 0 AND new.version != '', new.version, version)
    WHERE target_id = new.target_id AND arch = new.arch AND (ended <= new.end_time OR ended > unixepoch());
  END;

  -- In these two tables, times are milliseconds and the text is JSON.
  CREATE TABLE daemons (id TEXT PRIMARY KEY, seen_at INTEGER NOT NULL, heartbeat TEXT NOT NULL) STRICT;
  CREATE TABLE alerts (id INTEGER PRIMARY KEY, raised_at INTEGER NOT NULL, alert TEXT NOT NULL) STRICT;

  CREATE TABLE sessions (digest TEXT PRIMARY KEY, expires_at INTEGER NOT NULL) STRICT;

  -- A removed database keeps its row, so that a new one of the same name never gets an earlier date.
  CREATE TABLE databases (
    repo TEXT NOT NULL,
    arch TEXT NOT NULL,
    present INTEGER NOT NULL,
    revision TEXT NOT NULL,
    modified INTEGER NOT NULL,
    PRIMARY KEY (repo, arch)
  ) STRICT;

  -- One row for each file in pkg_dir. Blobs come last, by size, as SQLite reads a row from its start.
  CREATE TABLE archives (
    sha256 TEXT PRIMARY KEY,
    size INTEGER NOT NULL,
    arch TEXT NOT NULL,
    description TEXT NOT NULL,
    desc_file BLOB NOT NULL,
    db_member BLOB NOT NULL,
    files_member BLOB NOT NULL
  ) STRICT;

  CREATE TABLE signatures (
    sha256 TEXT PRIMARY KEY REFERENCES archives ON DELETE CASCADE,
    key_id TEXT NOT NULL,
    signature BLOB NOT NULL
  ) STRICT;

  -- Files in pkg_dir that may be unused, because they were just uploaded or just retired.
  CREATE TABLE loose_archives (sha256 TEXT PRIMARY KEY) STRICT;

  -- The published files: every file name that a repo and arch have ever had, in the order of publishing.
  CREATE TABLE releases (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    repo TEXT NOT NULL,
    arch TEXT NOT NULL,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    filename TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('current', 'kept', 'expiring', 'gone')),
    withdrawn INTEGER NOT NULL DEFAULT 0,
    published_at INTEGER NOT NULL,
    replaced_at INTEGER,
    UNIQUE (repo, filename, arch)
  ) STRICT;
  CREATE UNIQUE INDEX releases_current ON releases (repo, arch, name) WHERE state = 'current';
  CREATE INDEX releases_by_name ON releases (repo, name, arch);
  CREATE INDEX releases_by_archive ON releases (sha256);
  CREATE INDEX releases_expiring ON releases (replaced_at) WHERE state = 'expiring';

  CREATE TRIGGER release_gone AFTER UPDATE OF state ON releases WHEN new.state = 'gone'
  BEGIN INSERT INTO loose_archives VALUES (old.sha256) ON CONFLICT DO NOTHING; END;
  CREATE TRIGGER release_overwritten AFTER DELETE ON releases
  BEGIN INSERT INTO loose_archives VALUES (old.sha256) ON CONFLICT DO NOTHING; END;

  CREATE TABLE owners (
    repo TEXT NOT NULL,
    name TEXT NOT NULL,
    target_id INTEGER NOT NULL REFERENCES targets ON DELETE CASCADE,
    PRIMARY KEY (repo, name)
  ) STRICT;
  CREATE INDEX owners_by_target ON owners (target_id);

  CREATE TRIGGER target_moved AFTER UPDATE OF repo ON targets WHEN new.repo != old.repo
  BEGIN DELETE FROM owners WHERE target_id = old.id; END;
`;
