import { expect, test } from 'vitest';
import { State } from '../../../daemon/server/store/state.js';
import {
  jobFieldsOf,
  LOCATION_FIELDS,
  readTargetFields,
  TARGET_FIELDS,
} from '../../../shared/api/target-fields.js';

test('the migrations give the targets table a column for each declared field, and no other', () => {
  const state = new State(':memory:');
  const columns = state.column("SELECT name FROM pragma_table_info('targets')");
  state.close();
  expect(columns.sort()).toEqual(['id', 'paused', ...TARGET_FIELDS.map(({ name }) => name)].sort());
});

test('the location fields keep the order in which daemons have hashed them', () => {
  expect(LOCATION_FIELDS).toEqual(['kind', 'url', 'branch', 'path', 'repo']);
});

test('a job carries the location, with its defaults, and not the schedule', () => {
  const given = { url: 'https://git.test/a', repo: 'main', schedule: '0 3' };
  const carried = jobFieldsOf(readTargetFields((name) => given[name]));
  expect(carried).toMatchObject({ kind: 'git', url: given.url, branch: '', path: '', repo: 'main' });
  expect(carried).not.toHaveProperty('schedule');
});
