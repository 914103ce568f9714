import { decodeText, FOREIGN_SETTING, foreignSettingLine } from './encoding.ts';
import { readSmallFile } from './files.ts';
import { LIMITS } from './limits.ts';
import { stderrLog, withoutRepeats } from './log.ts';

const warn = withoutRepeats(stderrLog('W! '));

/** The text of a file of settings, with a warning if one of them is in a legacy code page. */
export function readSettingsText(path: string): string {
  const { bytes } = readSmallFile(path, LIMITS.configFileBytes);
  const line = foreignSettingLine(bytes);
  if (line) warn(`${path}:${line}: ${FOREIGN_SETTING}`);
  return decodeText(bytes);
}
