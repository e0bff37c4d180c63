import { expect, test } from "vitest";
import { StateHome } from "../../../src/state/home.ts";
import { scratchFolder } from "../../support/sandbox.js";

test("a writer learns whether anyone has had the lock since it began to read", async () => {
  const context = { env: { HANDEL_HOME: scratchFolder() }, cwd: "/", now: Date.now };
  const [mine, other] = [new StateHome(context), new StateHome(context)];
  const previousTurn = (turn) => turn;
  expect(mine.writeLock.latestTurn()).toBeUndefined();
  expect(await other.writing(() => mine.writeLock.latestTurn())).toBeUndefined();

  const undisturbed = mine.writeLock.latestTurn();
  expect([typeof undisturbed, await mine.writing(previousTurn)]).toEqual(["string", undisturbed]);
  const disturbed = mine.writeLock.latestTurn();
  await other.writing(() => {});
  expect(await mine.writing(previousTurn)).not.toBe(disturbed);
});
