import { expect, test } from "vitest";
import { sendNotification } from "../../../src/notify/desktop.ts";
import { toNotification } from "../../../src/notify/message.ts";
import { need } from "../../support/parts.js";
import { Sandbox } from "../../support/sandbox.js";

const notification = { title: "handel: shop", body: '" & (do shell script "x")\x1b' };
const body = '" & (do shell script "x")\\u001b';

test("terminal-notifier gets the text on its input", async () => {
  const box = new Sandbox();
  await sendNotification(notification, { env: box.env, platform: "darwin" });
  expect(box.calls("terminal-notifier")).toEqual([["-title", "handel: shop"]]);
  expect(box.read("../bin/terminal-notifier.calls").endsWith(body)).toBe(true);
});

test("osascript gets the text as arguments, outside its script", async (context) => {
  need(context, "linux");
  const box = new Sandbox();
  box.remove("../bin/terminal-notifier");
  box.recorder("osascript");
  await sendNotification(notification, { env: box.env, platform: "darwin" });
  const [call] = box.calls("osascript");
  expect([call.slice(-2), call.slice(0, -2).join().includes("shell")]).toEqual([
    ["handel: shop", body],
    false,
  ]);
});

test("a hundred services make one notification of bounded length", () => {
  const lines = toNotification(
    "shop",
    Array.from({ length: 100 }, (_, at) => ({ key: `version s${at}`, text: `s${at}` })),
  ).body.split("\n");
  expect([lines.length, lines.at(-1)]).toEqual([26, expect.stringContaining("and 75 more")]);
});
