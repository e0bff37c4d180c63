import fs, { statSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { openLog, ProblemLog } from "../../../service/log.ts";
import { until } from "../../support/processes.js";
import { Sandbox } from "../../support/sandbox.js";

test("the log rotates, and stays bounded", async () => {
  const box = new Sandbox();
  const { log, close } = openLog({ now: Date.now, verbosity: 0, file: box.path("service.log") });
  for (let batch = 0; batch < 60; batch++) {
    for (let line = 0; line < 100; line++) log("info", `${batch}.${line} ${"x".repeat(1000)}`);
    await until(() =>
      ["service.log", "service1.log"].some((name) => box.read(name)?.includes(` ${batch}.99 `)),
    );
  }
  await close();
  expect(box.names()).toEqual(["service.log", "service1.log", "service2.log"]);
  expect(Math.max(...box.names().map((name) => statSync(box.path(name)).size))).toBeLessThan(1.2 * 2 ** 20);
});

test("the log goes on after a write that fails", async () => {
  const box = new Sandbox();
  const { log, close } = openLog({ now: Date.now, verbosity: 0, file: box.path("service.log") });
  const write = vi.spyOn(fs, "write").mockImplementationOnce((...args) => args.at(-1)(new Error("ENOSPC")));
  log("info", "lost");
  await until(() => write.mock.calls.length > 0);
  write.mockRestore();
  log("info", "kept");
  await until(() => expect(box.read("service.log")).toMatch(/^[^\n]* kept\n$/));
  await close();
});

test("a problem is logged when it begins and ends, however its age grows", () => {
  const lines = [];
  const problems = new ProblemLog((level, message) => lines.push(`${level} ${message}`));
  for (const age of ["1 second", "2 hours"])
    problems.update([{ code: "stale", severity: "warning", message: `${age} old` }], true);
  problems.update([], false);
  problems.update([], true);
  expect(lines).toEqual(["warn 1 second old", "info resolved: stale"]);
});
