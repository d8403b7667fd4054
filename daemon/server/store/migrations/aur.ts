export const AUR = `
  ALTER TABLE targets ADD COLUMN needed_by TEXT NOT NULL DEFAULT '';

  CREATE TABLE aur_notices (
    target_id INTEGER NOT NULL,
    arch TEXT NOT NULL,
    kind TEXT NOT NULL,
    package TEXT NOT NULL,
    PRIMARY KEY (target_id, arch),
    FOREIGN KEY (target_id, arch) REFERENCES target_archs (target_id, value) ON DELETE CASCADE
  ) STRICT;

  CREATE TRIGGER aur_target_moved AFTER UPDATE OF url ON targets WHEN new.url != old.url
  BEGIN DELETE FROM aur_notices WHERE target_id = old.id; END;
`;
