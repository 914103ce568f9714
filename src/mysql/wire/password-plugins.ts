import type { AuthPlugin, authPlugins } from 'mysql2';
import { BLOCKING_ADVICE, ConnectionError } from './failure.ts';

const [OK, MORE_DATA, SWITCH_PLUGIN, REFUSAL] = [0, 1, 0xfe, 0xff];
const MOST_ROUNDS = 10;
const LEFT_TO_DRIVER = ['mysql_native_password', 'caching_sha2_password'];

export const asksForMore = (): Error => new ConnectionError('protocol', 'the server asks for more than a password');

/** Plugins take the password from the driver, which is given it only once it may travel. */
function answering(
  answer: (password: string, challenge: Buffer, allowsCleartext?: boolean) => Buffer | Promise<Buffer>,
): AuthPlugin {
  return ({ connection: { config } }) => {
    let rounds = 0;
    return (challenge) => {
      if (rounds++ > 0) throw asksForMore();
      return answer(config.password ?? '', challenge, config.enableCleartextPlugin);
    };
  };
}

/** The driver's own would answer every further question with the password too. */
const cleartext = answering((password, _challenge, isAllowed) => {
  if (!password || isAllowed) return Buffer.from(`${password}\0`);
  const fix = 'Add enable-cleartext-plugin to the option file, and use TLS';
  throw new ConnectionError('access_denied', `the account's plugin wants the password in clear text. ${fix}`);
});

/** The driver answers a greeting that names one of these as mysql_native_password, and waits to be asked. */
export function ourPlugins(standard: typeof authPlugins): Record<string, AuthPlugin> {
  const sha256 = standard.sha256_password();
  return {
    // The driver would encrypt an empty password, which the server turns down.
    sha256_password: (login) => (login.connection.config.password ? sha256 : cleartext)(login),
    mysql_clear_password: cleartext,
    // PAM, whose first question is the password.
    dialog: cleartext,
    client_ed25519: answering(async (password, challenge) =>
      (await import('./ed25519.ts')).signWithPassword(password, challenge),
    ),
  };
}

/** Why a reply is kept from the driver, which answers without end and takes a PAM question for a second factor. */
export function objectionToReply(reply: Buffer, round: number, plugins: object): Error | undefined {
  if (reply[0] === OK || reply[0] === REFUSAL) return undefined;
  if (round >= MOST_ROUNDS) return asksForMore();
  if (reply[0] !== SWITCH_PLUGIN) return reply[0] === MORE_DATA ? undefined : asksForMore();
  const nameEnd = reply.indexOf(0);
  const name = nameEnd < 0 ? 'mysql_old_password' : reply.toString('latin1', 1, nameEnd);
  if (LEFT_TO_DRIVER.includes(name) || Object.hasOwn(plugins, name)) return undefined;
  const cause = `the account needs the client plugin ${name}, which is not supported. Use an account with a password`;
  return new ConnectionError('access_denied', `${cause}. ${BLOCKING_ADVICE}`);
}
