/** Compares as JSON would, but stops at the first difference and makes no text. */
export function differs(value: unknown, stored: unknown): boolean {
  if (value === stored) return false;
  if (!(value instanceof Object && stored instanceof Object)) return true;
  if (Array.isArray(value) && Array.isArray(stored))
    return value.length !== stored.length || value.some((item, at) => differs(item, stored[at]));
  const [a, b] = [value, stored] as [Record<string, unknown>, Record<string, unknown>];
  for (const key in a) if (a[key] !== b[key] && differs(a[key], b[key])) return true;
  for (const key in b) if (a[key] === undefined && b[key] !== undefined) return true;
  return false;
}
