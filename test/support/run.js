// Runs a command in a network namespace of its own where it can, so that a test engine's bridge, firewall
// rules and published ports stay off the machine.
import { spawnSync } from "node:child_process";
import { lacking } from "./parts.js";

const command = process.argv.slice(2);
const inNamespace = [
  "unshare",
  "-n",
  "sh",
  "-c",
  'ip link set lo up && HANDEL_TEST_NETWORK=own exec "$@"',
  "sh",
];
const [program, ...args] = lacking("namespaces", "ip") ? command : [...inNamespace, ...command];
process.exit(spawnSync(program, args, { stdio: "inherit" }).status ?? 1);
