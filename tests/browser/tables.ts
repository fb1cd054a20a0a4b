// The systems under test.

import { readFileSync } from "node:fs";

export function sharedCase(name: string): string {
  return readFileSync(`../cases/${name}.csv`, "utf8");
}

export const HOSTILE_SITE = "<script>alert(1)</script>";

/** Kim and Shin's example, whose answer is 16 spares at the first base and 26 at the second. */
export const paper = sharedCase("paper").replace("Base 1", HOSTILE_SITE);

/** Items P0, P1 and so on, each at sites North and South, with none in stock today. */
export function manyItems(count: number, failureRate = 2): string {
  const rows = Array.from({ length: count }, (_, item) =>
    ["North", "South"].map((site) => `P${item},${site},${failureRate},1,9,0.9,100,0`),
  );
  const header = "item,site,failure_rate,repair_time,channels,min_fill_rate,unit_price,stock";
  return [header, ...rows.flat()].join("\n");
}
