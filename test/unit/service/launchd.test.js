import { expect, test } from "vitest";
import { guardedFolder } from "../../../service/install/launchd.ts";

test.each([
  ["darwin", "/Users/me/Documents/shop", ["guarded-folder"]],
  ["darwin", "/Users/me/Documents-old/shop", []],
  ["linux", "/Users/me/Documents/shop", []],
])("on %s, a project in %s gives the warnings %j", (platform, folder, codes) => {
  expect(guardedFolder(folder, { platform, home: "/Users/me" }).map(({ code }) => code)).toEqual(codes);
});
