import { describeBinding } from "../compose/port.ts";
import type { PortDecision } from "../ports/assign.ts";
import type { Handler } from "./command.ts";
import { Session } from "./session.ts";
import type { Terminal } from "./terminal.ts";

interface PortRow {
  service: string;
  declared: number;
  actual: number;
  /** How many ports in a row. */
  size: number;
  target: number;
  protocol: string;
  address: string;
  reason: string;
}

export const ports: Handler = async (call) => {
  const { terminal, options } = call;
  const { plan } = await new Session(call).look();
  const rows = plan.ports.decisions.map(portRow);
  if (options.json) return void terminal.json({ ports: rows, problems: plan.ports.problems });
  if (rows.length > 0) showPorts(terminal, rows);
  else terminal.say("No service of the scenario names a host port.");
  terminal.problems(plan.ports.problems);
  return 0;
};

export function portRow({ service, declared, port, reason }: PortDecision): PortRow {
  const { size, target, protocol, address } = declared;
  return { service, declared: declared.port, actual: port, size, target, protocol, address, reason };
}

export function showPorts(terminal: Terminal, rows: readonly PortRow[]): void {
  terminal.table(
    ["SERVICE", "DECLARED", "ACTUAL", "REASON"],
    rows.map((row) => {
      const { service, declared, actual, address, reason } = row;
      const host = address.includes(":") ? `[${address}]:` : address && `${address}:`;
      const shown = (port: number): string => host + describeBinding({ ...row, port });
      return [
        service,
        shown(declared),
        { text: shown(actual), style: actual === declared ? undefined : "yellow" },
        reason,
      ];
    }),
  );
}
