import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { findProgram } from './processes.ts';

/** `mysql` is Oracle's 8.0, or what MHA_LAB_MYSQL names. `mysql9` has the semi-sync plugins and only the new words. */
export const FLAVOURS = ['mariadb', 'mysql', 'mysql9'] as const;
export type Flavour = (typeof FLAVOURS)[number];
export type OracleFlavour = Exclude<Flavour, 'mariadb'>;

/** scripts/mysql.sh fills the same folder. */
export const CACHE: string = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'mha-exporter');
export const HOMES: Readonly<Record<OracleFlavour, string>> = {
  mysql: resolve(process.env.MHA_LAB_MYSQL || join(CACHE, 'mysql-8.0')),
  mysql9: join(CACHE, 'mysql'),
};

/** Debian unstable's, which knows MySQL 8.4 and has collectors that Debian 12's lacks. */
export const RECENT_MYSQLD_EXPORTER: string = join(CACHE, 'mysqld-exporter/bin/prometheus-mysqld-exporter');

const MARIADB_NAMES = { mysqld: 'mariadbd', mysql: 'mariadb', mysqlbinlog: 'mariadb-binlog' } as Record<string, string>;

export type Program = 'mysqld' | 'mysql' | 'mysqlbinlog' | 'mysql_config_editor';

/** An installation that holds only the server borrows the clients from Debian's. */
function findMysqlProgram(flavour: OracleFlavour, name: Program): string | undefined {
  const homes = name === 'mysqld' ? [HOMES[flavour]] : [HOMES[flavour], HOMES.mysql9];
  return homes.map((home) => join(home, 'bin', name)).find((path) => existsSync(path));
}

export function isBorrowed(flavour: Flavour, name: Program): boolean {
  return flavour !== 'mariadb' && !existsSync(join(HOMES[flavour], 'bin', name));
}

export function hasSemiSync(flavour: Flavour): boolean {
  return flavour !== 'mysql' || existsSync(join(HOMES.mysql, 'lib/plugin/semisync_master.so'));
}

/** Undefined when Oracle MySQL is there. */
export function whyNoMysql(flavour: OracleFlavour = 'mysql', name: Program = 'mysqld'): string | undefined {
  if (findMysqlProgram(flavour, name)) return undefined;
  const fix =
    flavour === 'mysql' && process.env.MHA_LAB_MYSQL
      ? 'MHA_LAB_MYSQL has to name an installation that holds it'
      : 'scripts/test sets it up';
  return `Oracle MySQL has no ${join(HOMES[flavour], 'bin', name)}. ${fix}.`;
}

export function programOf(flavour: Flavour, name: Program): string {
  if (flavour === 'mariadb') return findProgram(MARIADB_NAMES[name] ?? name);
  const path = findMysqlProgram(flavour, name);
  if (!path) throw new Error(whyNoMysql(flavour, name));
  return path;
}

export interface Version {
  /** Such as `9.7.4`. */
  readonly text: string;
  /** Such as 90704. */
  readonly number: number;
}

const versions = new Map<Flavour, Version>();

export function versionOf(flavour: Flavour): Version {
  const known = versions.get(flavour);
  if (known) return known;
  const banner = execFileSync(programOf(flavour, 'mysqld'), ['--no-defaults', '--version'], { encoding: 'utf8' });
  const [, text = '', major, minor, patch] = /Ver ((\d+)\.(\d+)\.(\d+))/.exec(banner) ?? [];
  const version = { text, number: Number(major) * 10_000 + Number(minor) * 100 + Number(patch) };
  if (flavour === 'mysql' && (!(version.number >= 5_07_00) || banner.includes('MariaDB')))
    throw new Error(`${HOMES.mysql} has to hold MySQL 5.7 or later, and holds: ${banner.trim()}`);
  versions.set(flavour, version);
  return version;
}
