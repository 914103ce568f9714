import { canCreateNamespaces } from '../../lab/network.ts';

export function requireNamespaces(context) {
  if (canCreateNamespaces()) return;
  if (process.env.CI) throw new Error('CI has to be able to create network namespaces');
  context.skip('network namespaces are not available to this user; run the tests as root');
}
