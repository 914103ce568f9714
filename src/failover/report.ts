import { hostname } from 'node:os';
import type { HelperSettings } from '../mha/helper/keys.ts';
import { formatAddress } from '../support/address.ts';
import { Deadline } from '../support/deadline.ts';
import { codeOf, messageOf } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { EXIT, type Steps } from './steps.ts';

/** Also the JSON that a webhook gets. */
export interface Report {
  readonly subject: string;
  readonly body: string;
  readonly conf: string | null;
  readonly origMaster: string;
  readonly newMaster: string | null;
  readonly newReplicas: readonly string[];
}

async function mail({ subject, body }: Report, settings: HelperSettings): Promise<void> {
  const { createTransport } = await import('nodemailer');
  // Local relays mostly have a certificate of their own making, and the alternative is plain text.
  const transport = createTransport({
    ...settings.smtp_host,
    opportunisticTLS: true,
    tls: { rejectUnauthorized: false },
  });
  const sending = transport.sendMail({
    from: settings.report_from ?? `mha-helper@${hostname()}`,
    to: [...(settings.report_email ?? [])],
    subject: printable(subject),
    text: body,
  });
  const { rejected } = await Deadline.in(settings.step_timeout * 1000).race(sending, () => {
    throw new Error(`no answer within ${settings.step_timeout} s`);
  });
  if (rejected.length > 0) throw new Error(`the server refused ${rejected.join(', ')}`);
}

/** The path and the login of a webhook are secrets, so no error repeats the URL. */
async function post(report: Report, webhook: URL, limitSeconds: number): Promise<void> {
  const url = Object.assign(new URL(webhook), { username: '', password: '' });
  const login = Buffer.from(decodeURIComponent(`${webhook.username}:${webhook.password}`)).toString('base64');
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(webhook.username && { authorization: `Basic ${login}` }) },
    // Chat services show `text`.
    body: JSON.stringify({ ...report, text: `${report.subject}\n\n${report.body}` }),
    redirect: 'manual',
    signal: AbortSignal.timeout(limitSeconds * 1000),
  }).catch((error: Error) => {
    throw new Error(codeOf(error.cause) ?? messageOf(error));
  });
  if (!response.ok) throw new Error(`it answered with HTTP ${response.status}`);
}

/** One way failing does not keep the other from being tried. */
export async function sendReport(report: Report, settings: HelperSettings, steps: Steps): Promise<number> {
  const { report_email: recipients, smtp_host: relay, report_webhook: webhook } = settings;
  const results: boolean[] = [];
  if (recipients) {
    const what = `mail the report to ${recipients.join(', ')} through ${formatAddress(relay.host, relay.port)}`;
    results.push(await steps.attempt(what, () => mail(report, settings)));
  }
  if (webhook) {
    const what = `post the report to ${webhook.host}`;
    results.push(await steps.attempt(what, () => post(report, webhook, settings.step_timeout)));
  }
  if (results.length === 0) steps.warn('No report was sent. Set report_email or report_webhook.');
  return results.length > 0 && results.every(Boolean) ? EXIT.done : EXIT.goOnWithout;
}
