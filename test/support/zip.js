import { crc32, deflateRawSync } from "node:zlib";

/** Writes a zip by hand, since no library will write the broken ones. An entry is `{name, content, mode, …}`. */
export function zipOf(entries) {
  const parts = [];
  const directory = [];
  let offset = 0;
  for (const { name, content = "", mode = 0o100644, flags = 0, system = 3, ...lies } of entries) {
    const [nameBytes, data] = [Buffer.from(name), Buffer.from(content)];
    const packed = deflateRawSync(data);
    const { crc = crc32(data), size = data.length } = lies;
    const common = fields(
      [2, 20],
      [2, flags],
      [2, 8],
      [2, 0],
      [2, 0x5021],
      [4, crc],
      [4, packed.length],
      [4, size],
      [2, nameBytes.length],
      [2, 0],
    );
    const attributes = fields([2, 0], [2, 0], [2, 0], [2, 0], [2, mode], [4, offset]);
    directory.push(fields([4, 0x02014b50], [1, 30], [1, system]), common, attributes, nameBytes);
    parts.push(Buffer.concat([fields([4, 0x04034b50]), common, nameBytes, packed]));
    offset += parts.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const end = fields(
    [4, 0x06054b50],
    [4, 0],
    [2, entries.length],
    [2, entries.length],
    [4, listing.length],
    [4, offset],
    [2, 0],
  );
  return Buffer.concat([...parts, listing, end]);
}

function fields(...pairs) {
  return Buffer.concat(
    pairs.map(([length, value]) => {
      const field = Buffer.alloc(length);
      field.writeUIntLE(value, 0, length);
      return field;
    }),
  );
}
