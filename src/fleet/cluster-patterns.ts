import picomatch from 'picomatch';
import { appName } from '../mha/cluster-names.ts';

/** Whether one of the names or globs stands for a cluster, by our name for it or by MHA's. */
export function clusterMatcher(patterns: readonly string[]): (name: string, file: string) => boolean {
  const matches = picomatch([...patterns], { bash: true, dot: true });
  return (name, file) => patterns.includes(name) || matches(name) || matches(appName(file));
}
