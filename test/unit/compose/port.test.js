import fc from "fast-check";
import { expect, test } from "vitest";
import { addressesOverlap, movePort, parsePort } from "../../../src/compose/port.ts";

const NONE = new Map();

test("a port parses to its parts, and moving it changes the host port alone", () => {
  const port = fc.integer({ min: 1, max: 65_000 });
  const parts = [
    fc.constantFrom("", "127.0.0.1", "[::1]"),
    port,
    port,
    port,
    fc.integer({ min: 1, max: 9 }),
    fc.constantFrom("", "tcp", "udp"),
  ];
  fc.assert(
    fc.property(...parts, (address, host, target, other, size, protocol) => {
      const span = (first) => (size > 1 ? `${first}-${first + size - 1}` : first);
      const typed = (first) =>
        `${address && `${address}:`}${span(first)}:${span(target)}${protocol && `/${protocol}`}`;
      const expected = {
        address: address.replace(/[[\]]/g, ""),
        port: host,
        target,
        size,
        protocol: protocol || "tcp",
        pool: false,
      };
      expect(parsePort(typed(host), NONE)).toEqual(expected);
      expect(movePort(typed(host), other, size, NONE)).toBe(typed(other));
    }),
    { seed: 1 },
  );
});

test("no text makes the parser throw, or give a port that does not exist", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..."0169:-/[]${}.udp") }), (text) => {
      const port = parsePort(text, NONE);
      return typeof port === "string" || (port.port >= 1 && port.port + port.size <= 65_536);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  ["80", "none"],
  ["127.0.0.1::80", "none"],
  ["0:80", "none"],
  ["${UNSET}:80", "none"],
  ["1-3:1-2", "invalid"],
  ["80:80/xyz", "invalid"],
])("%s is %s", (text, result) => expect(parsePort(text, NONE)).toBe(result));

test("a variable gives the port, and one that holds both sides is spelled out when it moves", () => {
  const variables = new Map([["BOTH", "81:80"]]);
  expect(parsePort("${PORT:-82}:80", variables)).toMatchObject({ port: 82 });
  expect(movePort("${BOTH}", 90, 1, variables)).toBe("90:80");
});

test.each([
  ["", "::1", true],
  ["0.0.0.0", "10.0.0.1", true],
  ["0.0.0.0", "::", false],
  ["10.0.0.1", "10.0.0.2", false],
])("%j and %j overlap: %s", (a, b, overlaps) =>
  expect([addressesOverlap(a, b), addressesOverlap(b, a)]).toEqual([overlaps, overlaps]),
);
