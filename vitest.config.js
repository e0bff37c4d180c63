import { defineConfig } from "vitest/config";

const project = (name, settings = {}) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.js`],
    setupFiles: ["test/support/setup.js"],
    testTimeout: 120_000,
    hookTimeout: 180_000,
    ...settings,
  },
});

export default defineConfig({
  test: {
    projects: [
      project("unit"),
      project("system"),
      // Engines in one network would share a bridge.
      project("engine", { fileParallelism: false, testTimeout: 3_600_000 }),
      project("package", { testTimeout: 900_000 }),
    ],
  },
});
