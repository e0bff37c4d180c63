import { expect, test } from "vitest";
import { findOwners, isEngineProgram, ownersFromLsof } from "../../../src/ports/owners.ts";
import { isRefused } from "../../../src/ports/probe.ts";
import { parseNetstat, readListeners } from "../../../src/ports/sockets.ts";
import { PortSurvey } from "../../../src/ports/survey.ts";
import { defer } from "../../support/cleanup.js";
import { need } from "../../support/parts.js";
import { start, until } from "../../support/processes.js";
import { holdPort, portBlock } from "../../support/servers.js";

test.for([
  ["ssh: /home/me/.colima/_lima/colima/ssh.sock [mux]", true],
  ["ssh -L 8080:localhost:80 bastion", false],
])("a port of %s is the engine's: %s", async ([title, expected], context) => {
  need(context, "linux");
  const port = portBlock();
  const script = `process.title = "${title}"; require("net").createServer().listen(${port}, "127.0.0.1")`;
  defer(start(process.execPath, ["-e", script]).stop);
  const listener = await until(
    async () => (await readListeners("linux")).find((one) => one.port === port) ?? false,
  );
  expect(isEngineProgram((await findOwners([listener], "linux")).get(listener.id))).toBe(expected);
});

test("projects that ask the survey at once all get the new reading", async () => {
  const port = portBlock();
  const survey = new PortSurvey(process.platform);
  await survey.current();
  await holdPort(port);
  survey.expire();
  for (const { listeners } of await Promise.all([survey.current(), survey.current()]))
    expect(listeners.map((listener) => listener.port)).toContain(port);
});

test("the socket table and the probe both see a listener, and its address", async () => {
  const port = portBlock();
  const binding = { address: "", protocol: "tcp", port, size: 1 };
  // get-port would call a port taken that it has just returned.
  expect([await isRefused(binding), await isRefused(binding)]).toEqual([false, false]);
  await holdPort(port, "127.0.0.1");
  expect((await readListeners(process.platform)).filter((each) => each.port === port)).toMatchObject([
    { address: "127.0.0.1", protocol: "tcp" },
  ]);
  expect([await isRefused(binding), await isRefused({ ...binding, protocol: "udp" })]).toEqual([true, false]);
});

test("macOS's netstat and lsof are read as their manuals describe them", () => {
  const listeners = parseNetstat(`Proto Recv-Q Send-Q  Local Address          Foreign Address        (state)
tcp4       0      0  192.168.1.2.50000      10.0.0.1.443           ESTABLISHED
tcp46      0      0  *.8080                 *.*                    LISTEN
tcp6       0      0  ::1.5432               *.*                    LISTEN
udp4       0      0  *.5353                 *.*
udp4       0      0  *.*                    *.*
`);
  expect(listeners.map(({ id }) => id)).toEqual(["tcp  8080", "tcp ::1 5432", "udp 0.0.0.0 5353"]);
  expect([...ownersFromLsof("p7\ncnode\nf20\nPTCP\nn*:8080\nf21\nPUDP\nn*:5432\n", listeners)]).toEqual([
    ["tcp  8080", { pid: 7, name: "node" }],
  ]);
});
