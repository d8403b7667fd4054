import { CONFLICT_HEADER, type PublishConflict } from '../../../shared/api/types.js';
import { HttpError } from '../http/http-error.js';
import type { PackageFile } from './published-files.js';

export const conflict = (kind: PublishConflict, message: string): HttpError =>
  new HttpError(409, message, { [CONFLICT_HEADER]: kind });

export const ownedByOther = (repo: string, name: string, owner: number): HttpError =>
  conflict(
    'owner',
    `${name} in ${repo} belongs to target ${owner}. Remove one of the two targets, or move it to another repo.`,
  );

export const filenameWasUsed = (repo: string, { filename }: PackageFile): HttpError =>
  conflict(
    'exists',
    `${filename} was already published in ${repo} with other bytes, which clients may have cached. Raise pkgrel.`,
  );
