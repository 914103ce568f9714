import { nearMisses } from '../support/text.ts';
import { PARAMETER_NAMES } from './config-parameters.ts';

const NUMERIC = /^(port|candidate_master|no_master|ping_interval|ssh_connection_timeout)$/;
const WORDY = /^(hostname|ssh_host|ping_type)$/;
/** One word, with quotes around it or a comment after it. */
const ADORNED = /^["']?([\w.:-]+)["']?\s*(?:(?:#|;|\/\/).*)?$/;

/** The line that was meant, where there is no doubt. It never repeats a value that may be a password. */
export function correctedLine(key: string, value: string, others: ReadonlyMap<string, unknown>): string | undefined {
  if (!PARAMETER_NAMES.includes(key)) {
    const [meant = '', rival] = nearMisses(key, PARAMETER_NAMES);
    const isClear = meant && !rival && !others.has(meant) && !meant.includes('password') && /^\d{1,5}$/.test(value);
    return isClear ? `${meant}=${value}` : undefined;
  }
  const word = ADORNED.exec(value)?.[1];
  if (!word || word === value) return undefined;
  return WORDY.test(key) || (NUMERIC.test(key) && /^\d+$/.test(word)) ? `${key}=${word}` : undefined;
}
