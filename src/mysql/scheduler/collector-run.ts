import { messageOf } from '../../support/errors.ts';
import { perObject } from '../../support/memo.ts';
import { shorten } from '../../support/text.ts';
import type { Readable, ReadContext, Source, SourceResult, SourceSettings } from '../collectors/collector.ts';
import type { Session } from '../session/session.ts';
import { errnoOf, isFatal, isPrivilegeError } from '../wire/failure.ts';

async function grantHint(session: Session, grants: readonly string[] = []): Promise<string> {
  if (grants.length === 0) return '';
  const current = await session.constant('CURRENT_USER() AS account');
  const quote = (part: string): string => `'${part.replaceAll("'", "''")}'`;
  const at = current.lastIndexOf('@');
  const account = at < 0 ? 'this account' : `${quote(current.slice(0, at))}@${quote(current.slice(at + 1))}`;
  return `. Run: ${grants.map((grant) => `GRANT ${grant} TO ${account};`).join(' ')}`;
}

const placeOf = ({ place }: Source<unknown>): string => (place ? `${place}: ` : '');

interface Step {
  readonly source: Source<unknown>;
  /** Its name among these sources: what it asks depends on what the others have asked before it. */
  readonly asker: string;
  /** At the start of a batch, all that are in it. */
  readonly batch: readonly string[] | undefined;
}

/** The servers of a fleet are read with one list. */
const stepsOf = perObject((sources: readonly Source<unknown>[]): Step[] => {
  const all = sources.map(({ name }) => name).join();
  const askerOf = ({ name }: Source<unknown>): string => `${name} of ${all}`;
  return sources.map((source) => {
    const members = source.batch ? sources.filter(({ batch }) => batch === source.batch) : [];
    return { source, asker: askerOf(source), batch: members[0] === source ? members.map(askerOf) : undefined };
  });
});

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
  async execute(session: Session, { readsAhead = false } = {}): Promise<void> {
    const { sources, settings } = this;
    const loaded = new Map<Readable<unknown>, Promise<unknown>>();
    const context: ReadContext = {
      session,
      settings,
      wants: (source) => sources.includes(source),
      read: <T>(source: Readable<T>): Promise<T> => {
        const data = loaded.get(source) ?? source.read(context);
        loaded.set(source, data);
        return data as Promise<T>;
      },
    };
    this.results.clear();
    session.readingStartedAt = performance.now();
    if (session.hasStuckStatements) await session.findStuckStatements();
    const { ahead } = session;
    const steps = stepsOf(sources);
    for (const { source, asker, batch } of steps) {
      const start = performance.now();
      if (start > this.wantedUntil) break;
      if (readsAhead && batch && !session.hasStuckStatements) ahead.send(batch);
      if (source.batch) ahead.watch();
      try {
        const data = await context.read(source);
        const seconds = (performance.now() - start) / 1000;
        const found = source.warning?.(data, session);
        const warning = found && placeOf(source) + found.text + (await grantHint(session, [found.grant ?? []].flat()));
        this.results.set(source, {
          ok: true,
          data,
          seconds,
          warning,
          cut: source.isCut?.(data) ? 'series' : undefined,
        });
      } catch (error) {
        if (isFatal(error)) throw error;
        this.results.set(source, await this.failed(source, error, session, start));
      }
      if (source.batch) ahead.learn(asker);
    }
    // The next reading gets a list of its own.
    session.takeListedThreads();
    session.readingStartedAt = undefined;
    await ahead.finish();
  }

  private async failed(
    source: Source<unknown>,
    error: unknown,
    session: Session,
    start: number,
  ): Promise<SourceResult<unknown>> {
    this.lacksPrivilege ||= isPrivilegeError(error);
    const hint = isPrivilegeError(error)
      ? await grantHint(session, source.grants?.(session.version, this.settings))
      : '';
    const text = placeOf(source) + shorten(messageOf(error), 300) + hint;
    return { ok: false, error: text, errno: errnoOf(error) ?? undefined, seconds: (performance.now() - start) / 1000 };
  }
}
