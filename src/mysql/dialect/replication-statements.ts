import type { Row } from './rows.ts';
import { isMysqlSince, type ServerVersion } from './version.ts';

/** In the order in which they are written. */
export type SourceOptions = Readonly<Record<string, string | number | { readonly keyword: string }>>;

export const PASSWORD_PLACEHOLDER = "'<repl_password>'";
const TEXT_COLUMNS = {
  master_ssl_ca_file: 'MASTER_SSL_CA',
  master_ssl_ca_path: 'MASTER_SSL_CAPATH',
  master_ssl_cert: 'MASTER_SSL_CERT',
  master_ssl_key: 'MASTER_SSL_KEY',
  master_ssl_cipher: 'MASTER_SSL_CIPHER',
  master_tls_version: 'MASTER_TLS_VERSION',
  master_public_key_path: 'MASTER_PUBLIC_KEY_PATH',
};

const quote = (text: string): string => `'${text.replace(/['\\]/g, '$&$&')}'`;
const hasNewWords = (version: ServerVersion): boolean => isMysqlSince(version, 8_00_23);
const forChannel = (channel: string): string => (channel ? ` FOR CHANNEL ${quote(channel)}` : '');

export const accountName = (user: string, host: string): string => `${quote(user)}@${quote(host)}`;

type Verb = 'START' | 'STOP' | 'RESET' | 'SHOW';

/** For one thread or both. Only MySQL's channels can be named. */
export function threadStatement(
  version: ServerVersion,
  verb: Verb,
  thread?: 'IO_THREAD' | 'SQL_THREAD',
  channel = '',
): string {
  return `${verb} ${hasNewWords(version) ? 'REPLICA' : 'SLAVE'}${thread ? ` ${thread}` : ''}${forChannel(channel)}`;
}

export function replicaStatement(version: ServerVersion, verb: Verb, channel = ''): string {
  const suffix = { START: '', STOP: '', RESET: ' ALL', SHOW: ' STATUS' }[verb];
  return threadStatement(version, verb) + suffix + forChannel(channel);
}

/** Leaves the password, and all else that it does not name, as it is. */
export function changeOptionsStatement(version: ServerVersion, options: SourceOptions, channel = ''): string {
  const word = (name: string): string => (hasNewWords(version) ? name.replace('MASTER', 'SOURCE') : name);
  const list = Object.entries(options).map(([name, value]) => {
    const text = typeof value === 'string' ? quote(value) : typeof value === 'number' ? value : value.keyword;
    return `${word(name)} = ${text}`;
  });
  const start = hasNewWords(version) ? 'CHANGE REPLICATION SOURCE TO' : 'CHANGE MASTER TO';
  return `${start} ${list.join(', ')}${forChannel(channel)}`;
}

/** It ends in a placeholder, so that it can be shown. */
export function changeSourceStatement(version: ServerVersion, options: SourceOptions): string {
  return changeOptionsStatement(version, { ...options, MASTER_PASSWORD: { keyword: PASSWORD_PLACEHOLDER } });
}

export function takesPassword(statement: string): boolean {
  return statement.endsWith(PASSWORD_PLACEHOLDER);
}

export function withPassword(statement: string, password: string): string {
  return takesPassword(statement) ? statement.slice(0, -PASSWORD_PLACEHOLDER.length) + quote(password) : statement;
}

/** How a new replica has to connect, from the status of one that does. Without one, what the source demands. */
export function connectionOptions(version: ServerVersion, peer: Row | undefined, needsTls: boolean): SourceOptions {
  const options: Record<string, string | number> = {};
  if (Number(peer?.connect_retry) > 0) options.MASTER_CONNECT_RETRY = Number(peer?.connect_retry);
  if (needsTls || peer?.master_ssl_allowed === 'Yes') {
    options.MASTER_SSL = 1;
    options.MASTER_SSL_VERIFY_SERVER_CERT = Number(peer?.master_ssl_verify_server_cert === 'Yes');
  }
  for (const [column, name] of Object.entries(TEXT_COLUMNS)) {
    const value = peer?.[column];
    if (value) options[name] = value;
  }
  // caching_sha2_password needs TLS or the source's key.
  const wantsKey = peer ? peer.get_master_public_key === '1' : !needsTls;
  if (wantsKey && isMysqlSince(version, 8_00_04)) options.GET_MASTER_PUBLIC_KEY = 1;
  return options;
}
