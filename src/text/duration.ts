import { count } from "./words.ts";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: Record<string, number> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

export const DURATION_FORM = "a number with s, m, h, d or w, such as 90m or 1.5d";

/** Milliseconds, or undefined for text that is no duration. A bare number is hours. */
export function parseDuration(text: string): number | undefined {
  const match = /^(\d{1,10}(?:\.\d*)?|\.\d+) ?([smhdw])?$/.exec(text.trim());
  return match ? Math.round(Number(match[1]) * (UNITS[match[2] ?? "h"] ?? HOUR)) : undefined;
}

export function describeAge(milliseconds: number): string {
  if (milliseconds >= 2 * DAY) return count(Math.floor(milliseconds / DAY), "day");
  if (milliseconds >= 2 * HOUR) return count(Math.floor(milliseconds / HOUR), "hour");
  if (milliseconds >= MINUTE) return count(Math.floor(milliseconds / MINUTE), "minute");
  return count(Math.max(0, Math.floor(milliseconds / SECOND)), "second");
}

/** "2026-12-21 10:15:00", in the user's time zone. */
export function localTime(time: number): string {
  const shifted = time - new Date(time).getTimezoneOffset() * MINUTE;
  return new Date(shifted).toISOString().slice(0, 19).replace("T", " ");
}

/** "20261221-101500": a time that can be part of a file name. */
export function fileTime(time: number): string {
  return localTime(time).replace(/[-:]/g, "").replace(" ", "-");
}
