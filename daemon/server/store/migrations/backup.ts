export const BACKUP = `
  -- One row. The id keeps one server's backup from replacing another's. restored_at is in seconds, or 0.
  CREATE TABLE server (id TEXT NOT NULL, restored_at INTEGER NOT NULL) STRICT;
  INSERT INTO server VALUES (lower(hex(randomblob(16))), 0);

  -- The logs of format 1 get their SHA-256 at the first backup.
  ALTER TABLE logs ADD checksum TEXT NOT NULL DEFAULT '';
`;
