const pending = [];

/** Has something undone after the test. The last thing made is the first undone. */
export function defer(undo) {
  pending.push(undo);
}

export async function runDeferred() {
  while (pending.length > 0) await pending.pop()();
}
