import { messageOf } from '../support/errors.ts';
import { readOnlyVariable } from './database.ts';
import { type Liveness, probe, warnUnfenced } from './fence.ts';
import type { Member } from './member.ts';
import { UnreachableError } from './ssh.ts';
import { EXIT, type Steps } from './steps.ts';

/** The second half of a failover or a switch. Nothing is rolled back: MHA has chosen the new master for good. */
export class Promotion {
  private liveness: Liveness = 'silent';
  private isInDoubt = false;

  /** In an online switch, `stop` has fenced the old master, and MHA holds a read lock on it. */
  constructor(
    private readonly old: Member,
    private readonly next: Member,
    private readonly steps: Steps,
    private readonly kind: 'hard' | 'online',
  ) {}

  async run(): Promise<number> {
    const { old, next, steps } = this;
    await steps.run(`make sure that the old master ${old.id} takes no writes`, () => this.shutOutWriters());
    // Two servers on one host share the place of the VIP.
    if (old.vip && old.ip !== next.ip)
      await steps.run(`make sure that ${old.host} lacks ${old.vip.name}`, () => this.releaseVip());
    await steps.run(`make the new master ${next.id} writable`, () => next.database.turnOff('read_only'));
    const { vip } = next;
    if (vip) await steps.run(`add ${vip.name} to ${next.host}`, () => vip.add());
    else if (old.vip) this.doubt(`vip_type is none for ${next.host}, so no host has ${old.vip.name}.`);
    // Some builds of arping fail even when they have worked, and ARP caches expire by themselves.
    if (vip?.announcer) await steps.attempt(`announce ${vip.name} from ${next.host}`, vip.announcer.announce);
    return this.isInDoubt ? EXIT.goOnWithout : EXIT.done;
  }

  /** A supervisor may have restarted a crashed master, writable, while MHA recovered the replicas. */
  private async shutOutWriters(): Promise<string> {
    const { id, ip, database, settings } = this.old;
    this.liveness = await probe(this.old, ip);
    if (this.liveness === 'stopped') return 'it is not running';
    if (this.liveness !== 'answers') {
      const warning = `${id} does not answer, and may be writable when it does. Stop it, or make it read-only.`;
      // For a host that is gone, `stop` has told MHA so, and 10 would have it report that this call failed.
      if (this.liveness === 'stalled' || this.kind === 'online') this.doubt(warning);
      else this.steps.warn(warning);
      return 'as far as possible';
    }
    const state = await database.readOnlyState().catch((error) => {
      if (this.kind === 'hard') throw error;
      this.doubt(`${id} could not be checked again: ${messageOf(error)}`);
    });
    if (!state) return 'as far as possible';
    if (state.read_only) return 'it is read-only';
    await database.turnOn(readOnlyVariable(state, settings.super_read_only), { waitsForIdle: true });
    const killed = await database.killApplicationConnections();
    this.steps.warn(`${id} was up and writable. Look there for writes that the new master lacks.`);
    return `it is read-only now, and ${killed} connections were killed`;
  }

  private async releaseVip(): Promise<string | undefined> {
    const { old, liveness } = this;
    const isMetal = old.settings.vip_type === 'metal';
    const isServerAlive = liveness === 'answers' || liveness === 'stalled';
    let isSeen = false;
    try {
      isSeen = (await old.vip?.isHere()) ?? false;
      if (isSeen) await old.vip?.remove();
      return undefined;
    } catch (error) {
      // A site's command may need the dead host, and its add has to take the VIP over then.
      if (isSeen && (isMetal || isServerAlive)) throw error;
      if (isServerAlive && (await this.isVipServedElsewhere()))
        throw new Error(`${messageOf(error)}; and a server other than the new master answers at the VIP`);
      this.steps.warn(messageOf(error));
      warnUnfenced(old, this.steps);
      this.isInDoubt ||= isServerAlive || this.kind === 'online' || (isMetal && !(error instanceof UnreachableError));
      return 'as far as possible';
    }
  }

  /** When the old host will not tell us, the network does. */
  private async isVipServedElsewhere(): Promise<boolean> {
    const address = this.old.settings.writer_vip_cidr?.address;
    if (!address || (await this.next.vip?.isHere())) return false;
    return ['answers', 'stalled'].includes(await probe(this.old, address));
  }

  private doubt(warning: string): void {
    this.steps.warn(warning);
    this.isInDoubt = true;
  }
}
