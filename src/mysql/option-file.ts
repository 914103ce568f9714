import { existsSync, readdirSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { fileErrorText, UsageError } from '../support/errors.ts';
import { readSmallFile } from '../support/files.ts';
import { LIMITS } from '../support/limits.ts';
import { type Account, SSL_MODES, type SslMode, type TlsSettings } from './account.ts';
import { type Options, readOptions } from './option-syntax.ts';

export interface ClientOptions extends Partial<Account> {
  readonly host?: string;
  readonly port?: number;
  readonly socketPath?: string;
}

export const CLIENT_GROUPS = ['client', 'client-server', 'client-mariadb', 'mha-exporter'];
const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

function flag(options: Options, key: string): boolean | undefined {
  if (options.has(`skip-${key}`) || options.has(`disable-${key}`)) return false;
  const option = options.get(key);
  return option && !/^(0|off|false|no)$/i.test(option.value ?? '');
}

function readPems(options: Options, key: string): string[] {
  const option = options.get(key);
  if (!option?.value) return [];
  const path = option.value;
  try {
    const isFolder = key === 'ssl-capath';
    const names = isFolder ? readdirSync(path).filter((name) => /\.(pem|crt|\d+)$/.test(name)) : [''];
    const pems = names.map((name) => readSmallFile(join(path, name), LIMITS.configFileBytes).bytes.toString());
    if (!pems.some((pem) => pem.includes('-----BEGIN'))) throw new Error('it holds no PEM data');
    return pems;
  } catch (error) {
    throw new UsageError(`${option.place}: ${key} ${path} cannot be used: ${fileErrorText(error)}. Correct it.`);
  }
}

function sslMode(options: Options, hasCa: boolean): SslMode | undefined {
  const explicit = options.get('ssl-mode');
  if (explicit) {
    const mode = SSL_MODES.find((name) => name === explicit.value?.toUpperCase());
    if (!mode) throw new UsageError(`${explicit.place}: ssl-mode is not valid. Use one of ${SSL_MODES.join(', ')}.`);
    return mode;
  }
  if (flag(options, 'ssl') === false) return 'DISABLED';
  if (flag(options, 'ssl-verify-server-cert')) return 'VERIFY_IDENTITY';
  if (hasCa) return 'VERIFY_CA';
  const asksForTls = flag(options, 'ssl') || ['ssl-cert', 'ssl-cipher', 'tls-version'].some((key) => options.has(key));
  return asksForTls ? 'REQUIRED' : undefined;
}

function tlsVersions(options: Options): string[] {
  const option = options.get('tls-version');
  const listed = option?.value?.split(',').map((version) => version.trim().replace(/^TLSv1\.0$/, 'TLSv1')) ?? [];
  if (listed.some((version) => !TLS_VERSIONS.includes(version))) {
    throw new UsageError(`${option?.place}: tls-version is not valid. List some of ${TLS_VERSIONS.join(', ')}.`);
  }
  return TLS_VERSIONS.filter((version) => listed.includes(version));
}

function tlsSettings(options: Options): TlsSettings | undefined {
  const revocation = options.get('ssl-crl') ?? options.get('ssl-crlpath');
  if (revocation?.value) throw new UsageError(`${revocation.place}: revocation lists are not supported. Remove it.`);
  const ca = [...readPems(options, 'ssl-ca'), ...readPems(options, 'ssl-capath')];
  const mode = sslMode(options, ca.length > 0);
  const [cert] = readPems(options, 'ssl-cert');
  const versions = tlsVersions(options);
  return (
    mode && {
      mode,
      ca: ca.length > 0 ? ca : undefined,
      cert,
      key: readPems(options, 'ssl-key')[0] ?? cert,
      ciphers: options.get('ssl-cipher')?.value ?? undefined,
      minVersion: versions[0],
      maxVersion: versions.at(-1),
    }
  );
}

/** Throws a UsageError that names the file, line and fix. */
export function readClientOptions(file: string, groups: readonly string[] = CLIENT_GROUPS): ClientOptions {
  const options = readOptions(file, groups);
  const text = (key: string): string | undefined => options.get(key)?.value ?? undefined;
  const port = text('port');
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) <= 65_535)) {
    throw new UsageError(`${options.get('port')?.place}: port is not valid. Write a number, such as 3306.`);
  }
  return {
    user: text('user'),
    password: text('password'),
    host: text('host'),
    port: port === undefined ? undefined : Number(port),
    socketPath: text('socket'),
    tls: tlsSettings(options),
    serverPublicKey: readPems(options, 'server-public-key-path')[0],
    enableCleartextPlugin: flag(options, 'enable-cleartext-plugin'),
  };
}

/** What the mysql client would use for a server that no MHA config describes. */
export function personalOptions(groups?: readonly string[]): ClientOptions {
  const file = join(homedir(), '.my.cnf');
  return existsSync(file) ? readClientOptions(file, groups) : {};
}

function loginName(): string {
  try {
    return userInfo().username;
  } catch {
    return 'root';
  }
}

export function toAccount({
  user,
  password,
  tls,
  serverPublicKey,
  enableCleartextPlugin,
  database,
}: ClientOptions): Account {
  const login = { user: user ?? loginName(), password: password ?? process.env.MYSQL_PWD ?? '' };
  return { ...login, tls, serverPublicKey, enableCleartextPlugin, database };
}
