// Gathers what buf has generated into one module, and clears the last build.

import { readdirSync, rmSync, writeFileSync } from "node:fs";

const files = readdirSync("src/gen/rotable/v1").sort();
const lines = files.map((file) => `export * from "./rotable/v1/${file.replace(/ts$/, "js")}";\n`);
writeFileSync("src/gen/index.ts", lines.join(""));
rmSync("dist", { recursive: true, force: true });
