/**
 * The text that Compose v2 hands a container for an unquoted number, boolean or date: it reads the value
 * and prints it again, as Go does. handel keeps the typed text, so `init` writes down what Compose made of it.
 */
export function composeReading(typed: string): string {
  if (/^(true|false)$/i.test(typed)) return typed.toLowerCase();
  if (/^\d{4}-\d\d?-\d\d?$/.test(typed)) return `${typed.replace(/-(?=\d\b)/g, "-0")} 00:00:00 +0000 UTC`;
  const moment = /^(\d{4}-\d\d-\d\d)(?:[Tt](\d\d:\d\d:\d\d)Z| (\d\d:\d\d:\d\d))$/.exec(typed);
  if (moment) return `${moment[1]} ${moment[2] ?? moment[3]} +0000 UTC`;

  const digits = typed.replaceAll("_", "");
  const [, sign, magnitude] =
    /^([-+]?)(0[xX][\da-fA-F]+|0[oO]?[0-7]+|0[bB][01]+|0|[1-9]\d*)$/.exec(digits) ?? [];
  const whole =
    magnitude === undefined
      ? undefined
      : BigInt(magnitude.replace(/^0(?=\d)/, "0o")) * (sign === "-" ? -1n : 1n);
  if (whole !== undefined && whole >= -(2n ** 63n) && whole < 2n ** 64n) return String(whole);
  const number = /^[-+]?[\d.]+([eE][-+]?\d+)?$/.test(digits) ? Number(digits) : Number.NaN;
  if (!Number.isFinite(number)) return typed;
  const [mantissa, exponent = "0"] = number.toExponential().split("e");
  if (Number(exponent) >= -4 && Number(exponent) < 6) return String(number);
  return `${mantissa}e${exponent.slice(0, 1)}${exponent.slice(1).padStart(2, "0")}`;
}
