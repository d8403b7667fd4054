import type { Publication } from './publication.js';
import { describeApproval } from './review-text.js';

type Fact = [label: string, value: string];

/** Where a file came from, as a label and a value for each thing that is known. */
export function describePublication({ uploader, target_id, approval, log_id, build }: Publication): Fact[] {
  const upload: Fact = [
    'uploaded by',
    `${uploader}${target_id ? `, for target ${target_id}` : ', with no target'}`,
  ];
  if (!build) return [uploader ? upload : ['origin', 'not recorded']];
  const { recipe, sources, builder, image, went_back_from } = build;
  const place = [
    recipe.url,
    recipe.branch && `branch ${recipe.branch}`,
    recipe.path && `path ${recipe.path}`,
  ];
  return [
    ['recipe', `${place.filter(Boolean).join(', ')} at ${recipe.commit}`],
    ...(went_back_from ? [['went back', `from ${went_back_from} to ${recipe.version}`] satisfies Fact] : []),
    ...sources.map(({ url, commit }): Fact => ['source', `${url} at ${commit || 'an unknown commit'}`]),
    ['review', approval ? `${describeApproval(approval)} See: vieter review show ${approval.id}` : 'none'],
    ['built on', `${builder}, in ${image.id.replace('sha256:', '').slice(0, 12)} from ${image.base}`],
    upload,
    ['log', log_id ? `vieter logs content ${log_id}` : 'not kept'],
  ];
}
