import { type Stats, statSync } from 'node:fs';
import { hasSettled, isUnchanged, readSmallFile } from '../support/files.ts';
import { LIMITS } from '../support/limits.ts';
import { type ParsedConfig, parseConfig } from './config-syntax.ts';

export interface ConfigFile extends ParsedConfig {
  readonly path: string;
  readonly stats: Stats;
  readonly isScript: boolean;
}

/** Parses a file again only when it has changed. */
export class ConfigFiles {
  private current = new Map<string, ConfigFile>();
  private previous = new Map<string, ConfigFile>();

  /** Throws when the file cannot be read. */
  read(path: string, stats: Stats = statSync(path)): ConfigFile {
    const known = this.current.get(path) ?? this.previous.get(path);
    if (known && isUnchanged(known.stats, stats)) {
      this.current.set(path, known);
      return known;
    }
    const content = readSmallFile(path, LIMITS.configFileBytes);
    const isScript = /^#! ?\//.test(content.bytes.toString('latin1', 0, 4));
    const file = { ...parseConfig(path, content.bytes), path, stats: content.stats, isScript };
    if (hasSettled(content.stats)) this.current.set(path, file);
    return file;
  }

  /** Forgets the files that nobody has asked for since the call before this one. */
  sweep(): void {
    this.previous = this.current;
    this.current = new Map();
  }
}
