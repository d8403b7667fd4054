import type { FastifyInstance } from 'fastify';
import { filesOfTarget, type TargetFields } from '../../../shared/api/target-fields.js';
import { quote } from '../../../shared/util/text.js';
import { envelope, sendFailure } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import { readBody } from '../http/request-body.js';
import { sendFile } from '../http/send-file.js';
import type { Services } from '../services.js';

const SHA256 = ':sha256(^[0-9a-f]{64}$)';

export function addTargetFileRoutes(app: FastifyInstance, { targets, targetFiles, log }: Services): void {
  app.get(`/api/v1/target-files/${SHA256}`, async ({ parameters }) => {
    const size = targetFiles.sizeOf(parameters.text('sha256'));
    if (size === undefined) throw new HttpError(404, 'The server has no file with that SHA-256.');
    return envelope({ size });
  });

  // Only an admin may upload, and a source may be larger than any package, so max_upload_size does not apply.
  app.put(`/api/v1/target-files/${SHA256}`, async ({ parameters }, reply) => {
    await targetFiles.receive(parameters.text('sha256'), readBody(reply.raw, Number.POSITIVE_INFINITY));
    return envelope('');
  });

  app.get(`/api/v1/targets/:id/files/${SHA256}`, async ({ parameters }, reply) => {
    const target = targets.demand(parameters.count('id'));
    const sha256 = parameters.text('sha256');
    const file = filesOfTarget(target).find((named) => named.sha256 === sha256);
    if (!file) throw new HttpError(404, `Target ${target.id} has no file with that SHA-256.`);
    if (targetFiles.sizeOf(sha256) === undefined)
      throw new HttpError(
        410,
        `The server has lost the target's file ${quote(file.name)}. Give it to \`targets edit\` again.`,
      );
    const { raw } = reply.hijack();
    const download = { tag: sha256, type: 'application/octet-stream' };
    await sendFile(raw, targetFiles.pathOf(sha256), download).catch((error) => sendFailure(raw, error, log));
  });
}

/** Says which file the server lacks of those that `fields` name, and that `before` did not, apart from `promised`. */
export function missingFileProblem(
  { targetFiles }: Services,
  fields: TargetFields,
  before?: TargetFields,
  promised: string[] = [],
): string | undefined {
  const known = new Set(before && filesOfTarget(before).map(({ sha256 }) => sha256));
  const missing = filesOfTarget(fields).find(
    ({ sha256 }) =>
      !known.has(sha256) && !promised.includes(sha256) && targetFiles.sizeOf(sha256) === undefined,
  );
  return (
    missing &&
    `The server does not have the file ${quote(missing.name)}. Upload it first, with PUT /api/v1/target-files/${missing.sha256}. To copy targets from another server, export them with --files.`
  );
}
