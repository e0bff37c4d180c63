import { printable } from "../text/printable.ts";

export type Style = "bold" | "dim" | "red" | "green" | "yellow";
export type Cell = string | { text: string; style?: Style };

const GAP = "  ";
const NARROWEST = 8;

/** Breaks at spaces. A longer word, such as a path, stays whole so that it can be copied. */
export function wrap(text: string, width: number, indent = ""): string[] {
  if (text.length <= width) return [text];
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(word);
    else if (last.trim() === "" || last.length + 1 + word.length <= width)
      lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(indent + word);
  }
  return lines;
}

/** Aligned columns. Where they pass the width, the widest give way and their cells take more lines. */
export function layOutTable(
  rows: readonly (readonly Cell[])[],
  width: number,
  paint: (style: Style, text: string) => string,
): string {
  const cells = rows.map((row) =>
    row
      .map((cell) => (typeof cell === "string" ? { text: cell } : cell))
      .map(({ text, style }) => ({ text: printable(text).replace(/\s/g, " "), style })),
  );
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((most, row) => Math.max(most, row[at]?.text.length ?? 0), 0),
  );
  let excess = widths.reduce((sum, columns) => sum + columns + GAP.length, -GAP.length) - width;
  for (; excess > 0 && Math.max(...widths) > NARROWEST; excess--) {
    widths[widths.lastIndexOf(Math.max(...widths))] = Math.max(...widths) - 1;
  }
  let table = "";
  for (const row of cells) {
    const columns = row.map(({ text }, at) => fit(text, widths[at] ?? 0));
    for (let line = 0; columns.some((column) => line < column.length); line++) {
      const parts = row.map(({ style }, at) => {
        const text = columns[at]?.[line] ?? "";
        return (style && text ? paint(style, text) : text) + " ".repeat((widths[at] ?? 0) - text.length);
      });
      table += `${parts.join(GAP).trimEnd()}\n`;
    }
  }
  return table;
}

/** A word that is too long breaks after a slash or colon where it can. */
function fit(text: string, width: number): string[] {
  if (text.length <= width) return [text];
  const piece = new RegExp(`.{1,${width}}$|.{1,${width - 1}}[/:]|.{${width}}`, "g");
  return wrap(text, width).flatMap((line) => line.match(piece) ?? []);
}
