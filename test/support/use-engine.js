import { afterAll, beforeEach } from "vitest";
import { ENGINE_PARTS, TestEngine } from "./engine.js";
import { need } from "./parts.js";
import { Sandbox } from "./sandbox.js";

/** Gives a test file one real engine, emptied before each test. */
export function useEngine() {
  const held = {
    sandbox: (files, env) => new Sandbox(files, { env: { DOCKER_HOST: held.engine.host, ...env } }),
  };
  beforeEach(async (context) => {
    need(context, ...ENGINE_PARTS);
    if (held.engine) await held.engine.reset();
    else held.engine = await TestEngine.create();
  });
  afterAll(() => held.engine?.destroy());
  return held;
}
