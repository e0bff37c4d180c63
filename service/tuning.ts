import { setFlagsFromString } from "node:v8";

const MANY_SERVICES = 250;

let isFrugal = false;

/** A watcher idles all day and does milliseconds of work at a time, so it trades peak speed for memory. */
export function favourMemory(): void {
  setFlagsFromString("--optimize-for-size --no-opt --no-sparkplug --no-maglev --semi-space-growth-factor=1");
  isFrugal = true;
}

/** In a large project, that trade would double the time from a save to the file. */
export function favourSpeedIfLarge(services: number): void {
  if (!isFrugal || services <= MANY_SERVICES) return;
  setFlagsFromString("--no-optimize-for-size --opt --sparkplug --semi-space-growth-factor=2");
  isFrugal = false;
}
