export const AUR = `
  ALTER TABLE targets ADD COLUMN needed_by TEXT NOT NULL DEFAULT '';
`;
