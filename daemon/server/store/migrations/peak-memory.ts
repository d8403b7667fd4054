export const PEAK_MEMORY = `
  -- In bytes, or 0 if it was not measured.
  ALTER TABLE logs ADD COLUMN peak_memory INTEGER NOT NULL DEFAULT 0;
`;
