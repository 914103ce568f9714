import { BINDINGS, keyName } from '../../src/top/keys.ts';
import { MODES } from '../../src/top/modes.ts';
import { code, page, table } from './markdown.ts';

export function topKeysPage(): string {
  return page(
    'Keys of top',
    `The modes of [\`top\`](top.md): ${Object.entries(MODES)
      .map(([key, { title }]) => `${code(key)} ${title}`)
      .join(', ')}.`,
    'The arrows, Page Up, Page Down, Home and End move the cursor and scroll. `q` quits.',
    table(
      ['key', 'modes', 'action'],
      BINDINGS.map(({ key, modes, help }) => [code(keyName(key)), modes ? [...modes].join(' ') : 'any other', help]),
    ),
  );
}
