import type { FastifyInstance } from 'fastify';
import { sendFailure } from '../http/answers.js';
import type { Services } from '../services.js';

export function addBackupRoute(app: FastifyInstance, services: Services): void {
  app.post('/api/v1/backup', async (_request, reply) => {
    const { sendBackup } = await import('../backup/send-backup.js');
    const { raw } = reply.hijack();
    await sendBackup(raw, services).catch((error) => sendFailure(raw, error, services.log));
  });
}
