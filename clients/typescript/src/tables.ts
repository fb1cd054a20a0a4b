// Turns what a caller has into the parts of an upload. The server reads every table.

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { parse } from "node:path";
import { fileURLToPath } from "node:url";
import { create, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import { type StockPoint, StockPointSchema, type System, SystemSchema } from "./gen/index.js";

/** A table, as a file's path or bytes, or a system's rows. */
export type Source = string | URL | Uint8Array | MessageInitShape<typeof SystemSchema>;

const PART_BYTES = 1 << 20;
// A message may hold 65,536 repeated entries, and a point's two cost curves up to 64.
const PART_ROWS = 900;

/** The content, and what names it unless the caller does. */
export async function load(source: Source): Promise<[Uint8Array | System, () => string]> {
  if (typeof source === "string" || source instanceof URL) {
    const path = source instanceof URL ? fileURLToPath(source) : source;
    return [await readFile(path), () => parse(path).name];
  }
  if (source instanceof Uint8Array) return [source, () => nameFor([source])];
  refuseUnknownFields(source);
  const system = create(SystemSchema, source);
  return [system, () => nameFor([...systemParts(system)].map((it) => toBinary(SystemSchema, it)))];
}

/** `create` drops them, and the plan would then answer a different question. */
function refuseUnknownFields(system: MessageInitShape<typeof SystemSchema>): void {
  const check = (row: object, fields: object, place: string) => {
    for (const name in row) {
      if (name.startsWith("$") || name in fields) continue;
      const known = Object.keys(fields).join(", ");
      throw new TypeError(`${place} has the unknown field "${name}"; the fields are ${known}`);
    }
  };
  check(system, SystemSchema.field, "the system");
  system.stockPoints?.forEach((row, index) => {
    check(row, StockPointSchema.field, `stockPoints[${index}]`);
  });
}

/** The same content is then stored once, however often it is sent. */
function nameFor(parts: Uint8Array[]): string {
  const hash = parts.reduce((hash, part) => hash.update(part), createHash("sha256"));
  return `table-${hash.digest("hex").slice(0, 16)}`;
}

export function* fileParts(content: Uint8Array): Generator<Uint8Array> {
  for (let start = 0; start < content.length; start += PART_BYTES) {
    yield content.subarray(start, start + PART_BYTES);
  }
}

/** The first part has every field but the rows. */
export function* systemParts(system: System): Generator<System> {
  yield { ...system, stockPoints: [] };
  let [stockPoints, historyBytes] = [[] as StockPoint[], 0];
  for (const row of system.stockPoints) {
    stockPoints.push(row);
    historyBytes += 4 * (row.history?.quantities.length ?? 0);
    if (historyBytes >= PART_BYTES || stockPoints.length === PART_ROWS) {
      yield create(SystemSchema, { stockPoints });
      [stockPoints, historyBytes] = [[], 0];
    }
  }
  yield create(SystemSchema, { stockPoints });
}
