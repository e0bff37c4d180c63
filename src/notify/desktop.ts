import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Context, Environment } from "../context.ts";
import { findExecutable } from "../files/paths.ts";
import { Failure } from "../problem.ts";
import { complaintOf, type Finished, run } from "../process/run.ts";
import { SECOND } from "../text/duration.ts";
import { printable } from "../text/printable.ts";
import type { Notification } from "./message.ts";

const TIME_LIMIT = 10 * SECOND;

export function findNotifier({ env, platform }: Pick<Context, "env" | "platform">): string {
  const program =
    platform === "darwin"
      ? (findExecutable("terminal-notifier", env.PATH, ["/opt/homebrew/bin", "/usr/local/bin"]) ??
        findExecutable("osascript", env.PATH, ["/usr/bin"]))
      : findExecutable("notify-send", env.PATH ?? "/usr/bin");
  if (program) return program;
  const wayOut = "Install libnotify (libnotify-bin on Debian and Ubuntu) to get notifications.";
  throw new Failure(
    "no-notifier",
    platform === "darwin" ? "osascript is missing." : `notify-send is missing. ${wayOut}`,
  );
}

export async function sendNotification(
  notification: Notification,
  context: Pick<Context, "env" | "platform">,
): Promise<void> {
  const program = findNotifier(context);
  const title = printable(notification.title).replace(/\s/g, " ");
  const body = printable(notification.body);
  const finished = await (context.platform === "darwin" ? sendOnMac : sendOnLinux)(
    program,
    title,
    body,
    context.env,
  );
  if (finished.ok) return;
  // After a time-out it may have been shown all the same, so it is not to be sent again.
  const code = finished.timedOut ? "notifier-silent" : "notifier-failed";
  throw new Failure(
    code,
    `the notification was not shown: ${complaintOf(finished)}. Check that a desktop session is running.`,
  );
}

/** The text travels as arguments or input, never as part of the script. */
function sendOnMac(program: string, title: string, body: string, env: Environment): Promise<Finished> {
  const options = { env, timeout: TIME_LIMIT };
  if (program.endsWith("terminal-notifier"))
    return run(program, ["-title", title], { ...options, input: body });
  const script = [
    "on run argv",
    "display notification (item 2 of argv) with title (item 1 of argv)",
    "end run",
  ];
  return run(program, [...script.flatMap((line) => ["-e", line]), title, body], options);
}

async function sendOnLinux(
  program: string,
  title: string,
  body: string,
  env: Environment,
): Promise<Finished> {
  // The body is markup to the daemon, and notify-send itself expands its backslashes.
  const text = body
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll("\\", "\\\\");
  const send = (bus: string | undefined): Promise<Finished> =>
    run(program, ["--app-name=handel", "--", title, text], {
      // Without a UTF-8 locale, as under a service manager, notify-send refuses an arrow.
      env: { ...env, LC_ALL: "C.UTF-8", DBUS_SESSION_BUS_ADDRESS: bus },
      timeout: TIME_LIMIT,
    });
  const [first, ...others] = sessionBuses(env);
  let finished = await send(first);
  for (const bus of others) if (!finished.ok && !finished.timedOut) finished = await send(bus);
  return finished;
}

/** A service may start before the session's bus does, so the usual place is looked at each time. */
function sessionBuses(env: Environment): string[] {
  const socket = env.XDG_RUNTIME_DIR && join(env.XDG_RUNTIME_DIR, "bus");
  const usual = socket && existsSync(socket) ? `unix:path=${socket}` : undefined;
  return [
    ...new Set([env.HANDEL_SESSION_BUS, env.DBUS_SESSION_BUS_ADDRESS, usual].flatMap((bus) => bus || [])),
  ];
}
