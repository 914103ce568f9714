import type { Account } from '../../mysql/options/account.ts';
import { clientOptions, readClientOptions } from '../../mysql/options/option-file.ts';

/** MHA's account gives way only to one that was named, and not to whatever the home folder holds. */
export function readMonitoring(file: string | undefined, loginPath?: string): Partial<Account> {
  const named = file ? readClientOptions(file) : {};
  const { user, password, tls, serverPublicKey, enableCleartextPlugin } =
    loginPath || named.user !== undefined ? clientOptions({ file, loginPath }) : named;
  return { user, password, tls, serverPublicKey, enableCleartextPlugin };
}
