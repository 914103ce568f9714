import type { LiveServer } from '../readiness/situation.ts';
import type { Readiness } from '../readiness/verdict.ts';
import { chooseWriterStep } from './choose-writer.ts';
import { takesWrites } from './lineage.ts';
import { findingSteps, managerSteps, markerSteps, preflightSteps } from './manager.ts';
import { noWriterStep } from './no-writer.ts';
import { busySteps, whyHandsOff } from './running.ts';
import { channelOf, isWritable, type Scene, sourceOf, successorOf } from './scene.ts';
import { serverSteps } from './servers.ts';
import type { Plan, Step } from './step.ts';
import { findWriter } from './writer.ts';

/** A writable replica of a master that cannot be read is no writer yet, unless it shows that it is used as one. */
function writerStep(scene: Scene): Step {
  const { live } = scene;
  const isWriter = (server: LiveServer): boolean =>
    !channelOf(server) ||
    takesWrites(server, scene) ||
    server === successorOf(scene) ||
    live.some(({ id }) => id === sourceOf(server, scene));
  return live.filter(isWritable).some(isWriter) ? chooseWriterStep(scene) : noWriterStep(scene);
}

/** The steps from the cluster's present state to `ready`, in order. A pure function. */
export function planRecovery(scene: Scene, readiness: Readiness, { mayRemoveErrorMarker = false } = {}): Plan {
  const writable = scene.live.filter(isWritable).map(({ id }) => id);
  const busy = whyHandsOff(scene);
  if (busy) return { master: null, writable, busy, steps: busySteps(busy, scene) };
  const master = findWriter(scene);
  const onServers = master ? serverSteps(master, scene) : scene.members.length > 0 ? [writerStep(scene)] : [];
  const steps = [
    ...onServers,
    ...findingSteps(readiness, onServers),
    ...markerSteps(scene, readiness, mayRemoveErrorMarker),
    ...preflightSteps(scene, onServers),
    ...managerSteps(scene, readiness, onServers),
  ];
  return { master: master?.id ?? null, writable, busy: null, steps };
}

/** The first step that the cluster cannot do without. */
export function firstNeeded({ steps }: Plan): Step | undefined {
  return steps.find(({ isOptional }) => !isOptional);
}
