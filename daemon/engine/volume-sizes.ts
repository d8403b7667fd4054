import type Docker from 'dockerode';
import { getJson } from './request.js';

interface DiskUsage {
  Volumes?: Docker.VolumeInspectInfo[];
  /** From API 1.52 on. It has its items only if the request is verbose. */
  VolumeUsage?: { Items?: Docker.VolumeInspectInfo[] };
}

/** Each volume's size in bytes. Only /system/df has it, and dockerode's `df` can't send the query. */
export async function volumeSizes(docker: Docker): Promise<Map<string, number>> {
  const usage = await getJson<DiskUsage>(docker, '/system/df', { type: 'volume', verbose: true });
  const volumes = usage.VolumeUsage?.Items ?? usage.Volumes ?? [];
  return new Map(volumes.map(({ Name, UsageData }) => [Name, Math.max(0, UsageData?.Size ?? 0)]));
}
