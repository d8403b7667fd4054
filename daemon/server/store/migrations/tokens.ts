export const TOKENS = `
  -- The digest is the secret's SHA-256. An empty repo stands for all.
  CREATE TABLE tokens (
    name TEXT PRIMARY KEY,
    digest TEXT NOT NULL UNIQUE,
    scope TEXT NOT NULL,
    repo TEXT NOT NULL,
    created_at INTEGER NOT NULL
  ) STRICT;

  -- A session with no token was begun with api_key.
  ALTER TABLE sessions ADD token TEXT REFERENCES tokens ON DELETE CASCADE;
`;
