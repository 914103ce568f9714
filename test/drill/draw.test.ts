import fc from 'fast-check';
import { expect, test } from 'vitest';
import { claimsOf, drawScenario } from '../../lab/drill/draw.ts';
import { FAULTS } from '../../lab/drill/faults.ts';
import { changeOf, DEATHS, describeScenario, parseScenario } from '../../lab/drill/scenario.ts';
import { SETTINGS } from '../../lab/drill/settings.ts';
import { TABLE } from '../../lab/drill/table.ts';

const forAnySeed = (check) => fc.assert(fc.property(fc.nat(), (seed) => void check(drawScenario(seed), seed)));
const drawMany = (count, first) => Array.from({ length: count }, (_, index) => drawScenario(first + index));
const namesIn = (uses) => new Set(uses.map(({ name }) => name));

test('a seed gives the same scenario again, and so do its words', () => {
  forAnySeed((scenario, seed) => {
    expect(drawScenario(seed)).toEqual(scenario);
    expect(parseScenario(describeScenario(scenario))).toEqual(scenario);
  });
});

test('a scenario has at most three faults, no rival changes, and a replica that the manager would promote', () => {
  forAnySeed(({ settings, faults, replicas }) => {
    const claims = [...settings, ...faults].flatMap(claimsOf);
    const barred = [...settings, ...faults].filter(({ name }) => name === 'no-master' || name === 'no-log-bin');
    expect(faults.length).toBeLessThanOrEqual(3);
    expect(claims).toEqual([...new Set(claims)]);
    expect(new Set(barred.flatMap(({ on }) => on)).size).toBeLessThan(replicas);
  });
});

test.for([1, 1000])('half of the 150 from seed %i run Oracle MySQL', (first) => {
  expect(drawMany(150, first).filter(({ mode }) => mode !== 'mariadb')).toHaveLength(75);
});

test('most Oracle rounds run 8.0, and those with semi-sync run 9', () => {
  const drawn = drawMany(1000, 1);
  const count = (wanted) => drawn.filter(({ flavour }) => flavour === wanted).length;
  expect(count('mysql9')).toBeGreaterThan(75);
  expect(count('mysql')).toBeGreaterThan(2 * count('mysql9'));
  const hasSemiSync = ({ settings, faults }) =>
    [...settings, ...faults].some((use) => changeOf(use).needs === 'semi-sync');
  for (const scenarios of [drawn, TABLE.map(({ scenario }) => scenario)])
    expect(new Set(scenarios.filter(hasSemiSync).map(({ flavour }) => flavour))).toEqual(
      new Set(['mariadb', 'mysql9']),
    );
});

test('every fault, setting and way of dying comes up', () => {
  const scenarios = drawMany(3000, 1);
  expect(namesIn(scenarios.flatMap(({ faults }) => faults))).toEqual(new Set(Object.keys(FAULTS)));
  expect(namesIn(scenarios.flatMap(({ settings }) => settings))).toEqual(new Set(Object.keys(SETTINGS)));
  // Half a transaction takes a throttled replica, which few faults go with, so only the table has it.
  expect(namesIn(scenarios.map(({ death }) => death))).toEqual(new Set(DEATHS.filter((name) => name !== 'torn')));
  expect(namesIn(TABLE.map(({ scenario }) => scenario.death))).toContain('torn');
});

test('the table plays every fault, and no scenario twice', () => {
  expect(namesIn(TABLE.flatMap(({ scenario }) => scenario.faults))).toEqual(new Set(Object.keys(FAULTS)));
  expect(new Set(TABLE.map(({ scenario }) => describeScenario(scenario))).size).toBe(TABLE.length);
});

test.for([
  ['postgres', 'start with one of'],
  ['mariadb constructor', 'constructor is no setting, fault or way of dying'],
  ['mariadb read-lock', 'read-lock takes 1 of db2, db3'],
  ['mariadb uneven@db4', 'uneven takes 1 of db2, db3'],
  ['mariadb mysql9', 'mysql9 does not apply to mariadb'],
  ['mariadb errant@db2', 'errant does not apply to mariadb'],
])('%s is refused', ([words, problem]) => {
  expect(() => parseScenario(words)).toThrow(problem);
});
