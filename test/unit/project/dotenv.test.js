import { expect, test } from "vitest";
import { parseDotenv, withDotenv } from "../../../src/project/dotenv.ts";
import { need } from "../../support/parts.js";
import { Sandbox } from "../../support/sandbox.js";

test(".env gives handel the values that it gives Compose", async (context) => {
  need(context, "compose");
  const text = `# Comment\nA=a#b\nB=b # Comment\nexport C = c\nD="one\\ntwo \\"q\\""\nE='no \\n'\nF=\${A}-x\nG="multi\nline"\nH=\nI: colon\n`;
  const names = [..."ABCDEFGHI"];
  const box = new Sandbox({
    ".env": text,
    "compose.yml": `services: {a: {image: a, environment: [${names}]}}`,
  });
  const ours = withDotenv(new Map(), parseDotenv({ text, lossy: false }));
  expect(Object.fromEntries(ours)).toEqual((await box.meaning()).services.a.environment);
});

test("the process wins, and a bad line is named without its content", () => {
  const dotenv = parseDotenv({ text: 'A=file\nmy s3cret\nB="open\n', lossy: false });
  expect([...withDotenv(new Map([["A", "process"]]), dotenv)]).toEqual([["A", "process"]]);
  expect(dotenv.warnings.map(({ message }) => message.slice(0, 7))).toEqual([".env:2:", ".env:3:"]);
  expect(JSON.stringify(dotenv.warnings)).not.toContain("s3cret");
});
