import type { Readiness } from '../readiness/verdict.ts';
import { findingSteps, managerSteps, markerSteps, preflightSteps } from './manager.ts';
import { busySteps, whyHandsOff } from './running.ts';
import { isWritable, type Scene } from './scene.ts';
import { serverSteps } from './servers.ts';
import type { Plan, Step } from './step.ts';
import { findWriter, writerStep } from './writer.ts';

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
    ...managerSteps(scene, readiness),
  ];
  return { master: master?.id ?? null, writable, busy: null, steps };
}

/** The first step that the cluster cannot do without. */
export function firstNeeded({ steps }: Plan): Step | undefined {
  return steps.find(({ isOptional }) => !isOptional);
}
