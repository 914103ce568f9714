import { integer } from '../../../encoding/influx-fields.ts';
import { gauge } from '../../../encoding/model.ts';
import { toRows } from '../../dialect/rows.ts';
import { isMariaDbSince } from '../../dialect/version.ts';
import type { Session } from '../../session/session.ts';
import type { Collector } from '../collector.ts';

export const WEAKNESSES = ['root_from_anywhere', 'no_password', 'anonymous', 'any_host'] as const;
export type Weakness = (typeof WEAKNESSES)[number];

export interface WeakAccount {
  readonly user: string;
  readonly host: string;
  readonly weaknesses: readonly Weakness[];
}

interface Login {
  readonly user: string;
  readonly host: string;
  /** Not a role, and not locked. */
  readonly isUsable: boolean;
  /** Any one of these lets the account in. */
  readonly methods: readonly { plugin: string; hasSecret: boolean }[];
}

interface MariaDbMethod {
  readonly plugin?: string;
  readonly authentication_string?: string;
}

interface MariaDbPrivileges extends MariaDbMethod {
  readonly is_role?: boolean;
  readonly account_locked?: boolean;
  readonly auth_or?: MariaDbMethod[];
}

const PASSWORD_PLUGINS = [
  '',
  'mysql_native_password',
  'mysql_old_password',
  'sha256_password',
  'caching_sha2_password',
];
const LOCAL_OR_CLOSED_PLUGINS = ['unix_socket', 'auth_socket', 'mysql_no_login'];

/** From 10.4 on mysql.user is a view that hides locks and all but one way of logging in. */
async function readGlobalPriv(session: Session): Promise<Login[]> {
  return (await session.rows('SELECT User, Host, Priv FROM mysql.global_priv')).map((row) => {
    const own: MariaDbPrivileges = JSON.parse(row.priv ?? '{}');
    const methods = (own.auth_or ?? [own]).map((other) => (other.plugin ? other : own));
    return {
      user: row.user ?? '',
      host: row.host ?? '',
      isUsable: !own.is_role && !own.account_locked,
      methods: methods
        // What the installer gives root beside unix_socket: a hash that no password matches.
        .filter((method) => method.authentication_string !== 'invalid')
        .map((method) => ({ plugin: method.plugin ?? '', hasSecret: !!method.authentication_string })),
    };
  });
}

async function readUserTable(session: Session): Promise<Login[]> {
  return toRows(await session.table('SELECT * FROM mysql.user')).map((row) => ({
    user: row.user ?? '',
    host: row.host ?? '',
    isUsable: row.is_role !== 'Y' && row.account_locked !== 'Y',
    methods: [{ plugin: row.plugin ?? '', hasSecret: !!(row.password || row.authentication_string) }],
  }));
}

function weaknessesOf({ user, host, isUsable, methods }: Login): Weakness[] {
  const open = methods.filter(({ plugin }) => !LOCAL_OR_CLOSED_PLUGINS.includes(plugin));
  if (!isUsable || open.length === 0) return [];
  const isFromAnywhere = host === '%' || host === '';
  const found: Record<Weakness, boolean> = {
    root_from_anywhere: user === 'root' && isFromAnywhere,
    no_password: user !== '' && open.some(({ plugin, hasSecret }) => PASSWORD_PLUGINS.includes(plugin) && !hasSecret),
    anonymous: user === '',
    any_host: isFromAnywhere,
  };
  return WEAKNESSES.filter((weakness) => found[weakness]);
}

const countOf = (accounts: readonly WeakAccount[], weakness: Weakness): number =>
  accounts.filter(({ weaknesses }) => weaknesses.includes(weakness)).length;

const INSECURE = gauge('mysql_insecure_accounts', `Usable accounts by weakness: ${WEAKNESSES.join(', ')}.`, 'kind');

export const accounts: Collector<readonly WeakAccount[]> = {
  name: 'accounts',
  aliases: ['insecure_accounts', 'user_security'],
  description: 'Counts of insecure accounts',
  isDefault: false,
  batch: 'statistics',
  grants: (version) => [`SELECT ON mysql.${isMariaDbSince(version, 10_04_00) ? 'global_priv' : 'user'}`],
  metrics: [INSECURE],
  measurements: { mysql_insecure_accounts: `${WEAKNESSES.map((name) => `\`${name}\``).join(', ')}.` },

  async read({ session }) {
    const logins = await (isMariaDbSince(session.version, 10_04_00) ? readGlobalPriv : readUserTable)(session);
    return logins
      .map((login) => ({ user: login.user, host: login.host, weaknesses: weaknessesOf(login) }))
      .filter(({ weaknesses }) => weaknesses.length > 0);
  },

  samples(weak, sink) {
    for (const kind of WEAKNESSES) sink.add(INSECURE, countOf(weak, kind), { kind });
  },

  points(weak, sink) {
    sink.add(
      'mysql_insecure_accounts',
      WEAKNESSES.map((kind) => [kind, integer(countOf(weak, kind))]),
    );
  },
};
