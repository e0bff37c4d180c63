import { afterEach } from "vitest";
import { runDeferred } from "./cleanup.js";

afterEach(runDeferred, 120_000);
