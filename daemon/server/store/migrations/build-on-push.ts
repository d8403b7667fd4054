export const BUILD_ON_PUSH = `
  ALTER TABLE jobs ADD COLUMN pushed INTEGER NOT NULL DEFAULT 0;

  -- The summary is a RecipeSummary as JSON, which has its own format number.
  CREATE TABLE recipe_summaries (
    target_id INTEGER NOT NULL,
    arch TEXT NOT NULL,
    summary TEXT NOT NULL,
    PRIMARY KEY (target_id, arch),
    FOREIGN KEY (target_id, arch) REFERENCES target_archs (target_id, value) ON DELETE CASCADE
  ) STRICT;
`;
