import { messageOf } from '../support/errors.ts';
import { shorten } from '../support/text.ts';
import { errnoOf, isFatal, isPrivilegeError } from './failure.ts';
import { optional, type Session } from './session.ts';
import type { Readable, ReadContext, Source, SourceResult, SourceSettings } from './source.ts';

async function grantHint(session: Session, grants: readonly string[] = []): Promise<string> {
  if (grants.length === 0) return '';
  const current =
    session.recall<string>('account') ??
    session.remember('account', (await optional(session.rows('SELECT CURRENT_USER() AS account')))?.[0]?.account ?? '');
  const quote = (part: string): string => `'${part.replaceAll("'", "''")}'`;
  const at = current.lastIndexOf('@');
  const account = at < 0 ? 'this account' : `${quote(current.slice(0, at))}@${quote(current.slice(at + 1))}`;
  return `. Run: ${grants.map((grant) => `GRANT ${grant} TO ${account};`).join(' ')}`;
}

/** One pass over some sources on one server. Its results can be looked at while it runs. */
export class SourceRun {
  readonly results = new Map<Source<unknown>, SourceResult<unknown>>();
  lacksPrivilege = false;

  constructor(
    readonly sources: readonly Source<unknown>[],
    readonly settings: SourceSettings,
    /** Nobody waits for this run any longer than this, on the monotonic clock. */
    public wantedUntil: number,
  ) {}

  /** Throws only when the connection is lost. */
  async execute(session: Session): Promise<void> {
    const loaded = new Map<Readable<unknown>, Promise<unknown>>();
    const context: ReadContext = {
      session,
      settings: this.settings,
      wants: (source) => this.sources.includes(source),
      read: <T>(source: Readable<T>): Promise<T> => {
        const data = loaded.get(source) ?? source.read(context);
        loaded.set(source, data);
        return data as Promise<T>;
      },
    };
    this.results.clear();
    if (session.hasStuckStatements) await session.findStuckStatements();
    for (const source of this.sources) {
      const start = performance.now();
      if (start > this.wantedUntil) return;
      const elapsed = (): number => (performance.now() - start) / 1000;
      const place = source.place ? `${source.place}: ` : '';
      try {
        const data = await context.read(source);
        const found = source.warning?.(data, session);
        const warning = found && place + found.text + (await grantHint(session, found.grant ? [found.grant] : []));
        const cut = source.isCut?.(data) ? 'series' : undefined;
        this.results.set(source, {
          ok: true,
          data,
          seconds: elapsed(),
          ...(warning && { warning }),
          ...(cut && { cut }),
        });
      } catch (error) {
        if (isFatal(error)) throw error;
        this.lacksPrivilege ||= isPrivilegeError(error);
        const hint = isPrivilegeError(error)
          ? await grantHint(session, source.grants?.(session.version, this.settings))
          : '';
        const text = place + shorten(messageOf(error), 300) + hint;
        this.results.set(source, { ok: false, error: text, errno: errnoOf(error) ?? undefined, seconds: elapsed() });
      }
    }
    // The next reading gets a list of its own.
    session.takeListedThreads();
  }
}
