import { createReadStream, existsSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { BASE_IMAGE, docker } from './docker.js';
import { writeFiles } from './git-host.js';
import { serve } from './http.js';
import { must, scratchFolder } from './process.js';

/** A mirror of a distribution: the base image's [core], and an [extra] kept with makepkg and repo-add. */
export async function startDistribution() {
  const root = scratchFolder('mirror');
  const source = await docker('create', BASE_IMAGE);
  await docker('cp', `${source}:/srv/core`, root);
  await docker('rm', source);
  mkdirSync(join(root, 'extra'));

  let modified = Date.now();
  const mirror = await serve((request, response) => {
    const path = join(root, decodeURIComponent(request.url));
    if (!existsSync(path)) return response.writeHead(404).end();
    response.writeHead(200, {
      'content-length': statSync(path).size,
      'last-modified': new Date(modified).toUTCString(),
    });
    createReadStream(path).pipe(response);
  }, process.env.RIG_GATEWAY);

  return Object.assign(mirror, {
    settings: { mirror_list: `${mirror.address}/$repo`, extra_repositories: 'extra' },
    downloads: (name) =>
      mirror.requests.filter((line) => line.includes(`/${name}-`) && line.endsWith('.zst')).length,
    /** Builds a recipe, and puts its packages in [extra]. */
    async release(files) {
      const folder = scratchFolder('recipe');
      writeFiles(folder, files);
      const script = `cp -r /recipe /tmp/b && chown -R nobody /tmp/b && cd /tmp/b && runuser -u nobody -- makepkg --nodeps &&
        cp *.pkg.tar.zst /extra && repo-add /extra/extra.db.tar.gz *.pkg.tar.zst`;
      const mounts = ['-v', `${folder}:/recipe:ro`, '-v', `${root}/extra:/extra`];
      await must('docker', [
        'run',
        '--rm',
        '--ulimit',
        'nofile=4096',
        ...mounts,
        BASE_IMAGE,
        'bash',
        '-c',
        script,
      ]);
      modified = Date.now();
    },
  });
}
