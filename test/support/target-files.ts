import { createHash } from 'node:crypto';

export const sha256Of = (content) => createHash('sha256').update(content).digest('hex');

/** Uploads `files`, given by name, and resolves to the value of a field that names them. */
export async function storeFiles(server, files) {
  for (const content of Object.values(files))
    await server.api('PUT', `/api/v1/target-files/${sha256Of(content)}`, undefined, content);
  return Object.entries(files)
    .map(([name, content]) => `${sha256Of(content)} ${name}`)
    .join('\n');
}
