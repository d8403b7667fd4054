/** Staged sets, and what verification knows. Times are Unix seconds. */
export const STAGING = `
  -- Derived from an archive. Those of format 1 get their rows at the first verification.
  CREATE TABLE package_facts (
    sha256 TEXT PRIMARY KEY REFERENCES archives ON DELETE CASCADE,
    facts TEXT NOT NULL,
    path_hashes BLOB NOT NULL
  ) STRICT;

  -- The uploads of sets that are not committed yet. target_id is 0 for a manual upload.
  CREATE TABLE set_uploads (
    repo TEXT NOT NULL,
    target_id INTEGER NOT NULL,
    set_name TEXT NOT NULL,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    filename TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    uploaded_at INTEGER NOT NULL,
    UNIQUE (repo, target_id, set_name, filename)
  ) STRICT;

  -- A target has at most one in each architecture. seen and removes are JSON lists.
  CREATE TABLE staged_builds (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    repo TEXT NOT NULL,
    arch TEXT NOT NULL,
    target_id INTEGER REFERENCES targets ON DELETE CASCADE,
    set_name TEXT NOT NULL,
    verify INTEGER NOT NULL,
    seen TEXT NOT NULL,
    removes TEXT NOT NULL,
    after_log INTEGER NOT NULL,
    since INTEGER NOT NULL,
    alerted_at INTEGER NOT NULL DEFAULT 0,
    UNIQUE (target_id, arch)
  ) STRICT;

  CREATE TABLE staged_files (
    build_id INTEGER NOT NULL REFERENCES staged_builds ON DELETE CASCADE,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    filename TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    PRIMARY KEY (build_id, name)
  ) STRICT;

  CREATE TABLE staged_against (
    build_id INTEGER NOT NULL REFERENCES staged_builds ON DELETE CASCADE,
    against_id INTEGER NOT NULL REFERENCES staged_builds ON DELETE CASCADE,
    PRIMARY KEY (build_id, against_id)
  ) STRICT;

  CREATE TRIGGER set_upload_deleted AFTER DELETE ON set_uploads
  BEGIN INSERT INTO loose_archives VALUES (old.sha256) ON CONFLICT DO NOTHING; END;
  CREATE TRIGGER staged_file_deleted AFTER DELETE ON staged_files
  BEGIN INSERT INTO loose_archives VALUES (old.sha256) ON CONFLICT DO NOTHING; END;

  -- A staged build takes along those that were built against it. Publishing removes those links first.
  CREATE TRIGGER staged_build_dropped BEFORE DELETE ON staged_builds
  BEGIN
    DELETE FROM staged_builds WHERE id != old.id AND id IN (
      WITH RECURSIVE dependents (id) AS (
        SELECT old.id UNION SELECT build_id FROM staged_against JOIN dependents ON against_id = dependents.id
      ) SELECT id FROM dependents);
  END;

  -- Each of these events makes a staged build obsolete.
  CREATE TRIGGER staged_name_published AFTER INSERT ON releases
  BEGIN
    DELETE FROM staged_builds WHERE repo = new.repo AND arch = new.arch
      AND EXISTS (SELECT 1 FROM staged_files WHERE build_id = id AND name = new.name);
    DELETE FROM dropped_versions WHERE repo = new.repo AND arch = new.arch AND name = new.name;
  END;
  CREATE TRIGGER staged_database_removed AFTER UPDATE OF present ON databases WHEN NOT new.present
  BEGIN DELETE FROM staged_builds WHERE repo = new.repo AND arch = new.arch; END;
  CREATE TRIGGER staged_target_moved AFTER UPDATE OF repo ON targets WHEN new.repo != old.repo
  BEGIN DELETE FROM staged_builds WHERE target_id = old.id; END;
  CREATE TRIGGER staged_arch_removed AFTER DELETE ON target_archs
  BEGIN DELETE FROM staged_builds WHERE target_id = old.target_id AND arch = old.value; END;

  -- Versions that an operator dropped from staging, and that are built again only if forced.
  CREATE TABLE dropped_versions (
    repo TEXT NOT NULL,
    arch TEXT NOT NULL,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    PRIMARY KEY (repo, arch, name, version)
  ) STRICT;

  -- Findings that an operator released, and that hold no later version.
  CREATE TABLE accepted_findings (
    repo TEXT NOT NULL,
    name TEXT NOT NULL,
    subject TEXT NOT NULL,
    PRIMARY KEY (repo, name, subject)
  ) STRICT;

  CREATE TABLE broken_packages (
    repo TEXT NOT NULL,
    arch TEXT NOT NULL,
    name TEXT NOT NULL,
    reason TEXT NOT NULL,
    since INTEGER NOT NULL,
    PRIMARY KEY (arch, repo, name)
  ) STRICT;
`;
