export const DIAGNOSES = `
  -- A failed build's Diagnosis as JSON, which has its own format number.
  ALTER TABLE logs ADD COLUMN diagnosis TEXT;
`;
