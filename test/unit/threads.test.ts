import { expect, test } from 'vitest';
import { isSystemThread } from '../../src/mysql/dialect/thread-list.ts';

test.each([
  [{ user: 'applier', host: '%', command: 'Query', state: 'updating' }, true],
  [{ user: 'applier', host: 'localhost', command: 'Query', state: 'Waiting for an event from Coordinator' }, true],
  [{ user: 'app', host: 'web1', command: 'Query', state: 'updating' }, false],
])('an applier under PRIVILEGE_CHECKS_USER is no query: %o', (thread, expected) => {
  expect(isSystemThread(thread)).toBe(expected);
});
