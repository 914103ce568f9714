import { MODES } from '../../src/check/modes/index.ts';
import { NDB_MODE } from '../../src/check/ndb.ts';
import { code, page, table } from './markdown.ts';

export function checkModesPage(): string {
  const rows = MODES.map(({ name, aliases = [], description, defaults }) => [
    [name, ...aliases].map(code).join(', '),
    defaults ? `${defaults.warning} / ${defaults.critical}` : '',
    description,
  ]);
  const others = [
    [code(NDB_MODE), '', 'Critical unless every NDB data and API node runs, according to `ndb_mgm`'],
    [code('encode'), '', 'Percent-encodes a line from stdin, for `--name`'],
  ];
  return page(
    'Check modes',
    'The modes of [`check`](check.md).',
    table(['mode', 'warning / critical', 'judges'], [...rows, ...others]),
  );
}
