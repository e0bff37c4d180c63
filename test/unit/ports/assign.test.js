import fc from "fast-check";
import { expect, test } from "vitest";
import { assignPorts } from "../../../src/ports/assign.ts";

const binding = (port) => ({ address: "", protocol: "tcp", port, size: 1 });
const demand = (service, port) => ({ service, declared: { ...binding(port), target: 80, pool: false } });

function assign(demands, facts = {}) {
  const reserved = () => new Set(demands.map(({ declared }) => declared.port));
  const calm = {
    previous: [],
    running: new Map(),
    alive: new Set(),
    claims: [],
    ownPorts: [],
    engineAnswers: true,
  };
  return assignPorts(demands, {
    policy: "reassign",
    range: { first: 5, last: 40 },
    reserved,
    ...calm,
    ...facts,
  });
}

test("no two services share a port, a move stays in the range, and a second pass changes nothing", () => {
  const ports = fc.array(fc.integer({ min: 1, max: 10 }), { maxLength: 12 });
  fc.assert(
    fc.property(ports, ports, ports, (wanted, takenBefore, taken) => {
      const demands = wanted.map((port, at) => demand(`s${at}`, port));
      const claimsOn = (list) => list.map((port) => ({ ...binding(port), holder: "another" }));
      const previous = assign(demands, { claims: claimsOn(takenBefore) }).assignments;
      const { assignments } = assign(demands, { previous, claims: claimsOn(taken) });
      expect(new Set(assignments.map(({ port }) => port)).size).toBe(wanted.length);
      for (const { port, declared } of assignments) {
        expect(taken).not.toContain(port);
        if (port !== declared)
          expect([port >= 5 && port <= 40, wanted.includes(port)]).toEqual([true, false]);
      }
      expect(assign(demands, { previous: assignments, claims: claimsOn(taken) }).assignments).toEqual(
        assignments,
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ["a process", { kind: "process", confirmed: false }, 5],
  ["the engine's own proxy", { kind: "engine", confirmed: true }, 1],
  ["an unseen process while Docker is away", { kind: "unknown", confirmed: false }, 1],
  ["an unseen process that is no container's", { kind: "unknown", confirmed: true }, 5],
  ["a socket that is not yet looked into", undefined, 1],
])("with %s on a port that the file has, the service is on %#", (_, verdict, port) => {
  const demands = [demand("a", 1)];
  const machine = {
    listeners: [{ ...binding(1), id: "7" }],
    verdicts: new Map(verdict && [["7", { ...verdict, holder: "x" }]]),
    probes: new Map(),
  };
  const plan = assign(demands, { previous: assign(demands).assignments, machine, engineAnswers: false });
  expect([plan.assignments[0].port, plan.questions.listeners.length]).toEqual([port, verdict ? 0 : 1]);
});

test("a port that is in the file is never probed", () => {
  const demands = [demand("a", 1)];
  const machine = { listeners: [], verdicts: new Map(), probes: new Map() };
  const first = assign(demands, { machine });
  expect(first.questions.entering).toHaveLength(1);
  expect(assign(demands, { machine, previous: first.assignments }).questions.entering).toEqual([]);
});

test("a container that started from the file as it just was keeps its port", () => {
  const demands = [demand("a", 1)];
  const moved = assign(demands, { claims: [{ ...binding(1), holder: "another" }] }).assignments;
  const back = assign(demands, { previous: moved }).assignments;
  const running = new Map([["a", [{ port: 5, target: 80, protocol: "tcp" }]]]);
  expect([back[0].port, assign(demands, { previous: back, running }).assignments[0].port]).toEqual([1, 5]);
});
