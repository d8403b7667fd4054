import type Docker from 'dockerode';

interface DiskUsage {
  Volumes?: Docker.VolumeInspectInfo[];
  /** From API 1.52 on. It has its items only if the request is verbose. */
  VolumeUsage?: { Items?: Docker.VolumeInspectInfo[] };
}

/** Bytes by name. Only the disk usage report has them, and dockerode's `df` can't send its query. */
export async function volumeSizes(docker: Docker): Promise<Map<string, number>> {
  const request = {
    path: '/system/df?',
    method: 'GET',
    options: { type: 'volume', verbose: true },
    statusCodes: { 200: true, 500: 'server error' },
  };
  const usage = await new Promise<DiskUsage>((resolve, reject) =>
    docker.modem.dial(request, (error, answer) => (error ? reject(error) : resolve(answer as DiskUsage))),
  );
  const volumes = usage.VolumeUsage?.Items ?? usage.Volumes ?? [];
  return new Map(volumes.map(({ Name, UsageData }) => [Name, Math.max(0, UsageData?.Size ?? 0)]));
}
