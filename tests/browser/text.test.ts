import assert from "node:assert/strict";
import { test } from "node:test";
import { assertSays, assertUsable, server, visit } from "./harness.js";

// It would leave an attribute, a title and an SVG, and is too long for any screen.
const markup = `'"></title></svg><blink>${"W".repeat(150)}`;
const cell = `"${markup.replaceAll('"', '""')}"`;

function table(failureRate: number): string {
  const header = "item,site,shop,failure_rate,repair_time,channels,min_fill_rate,unit_price,stock";
  return `${header},fleet_size\n${cell},${cell},${cell},${failureRate},1,9,0.9,100,1,20`;
}

const flags = ["--name", markup, "--label", `<blink>=${markup}`, "--request-id"];
const before = await server.finish("solve", table(2), ...flags, "<blink>1");
const after = await server.finish("solve", table(3), ...flags, "<blink>2");
const query = (...names: string[]) => new URLSearchParams(names.map((name) => [name, markup]));

const pages = {
  history: `/?${query("system")}`,
  job: `/console/jobs/${after}?${query("item", "site")}`,
  curves: `/console/jobs/${after}/curves`,
  picker: `/console/compare?${query("after")}`,
  comparison: `/console/compare?before=${before}&after=${after}`,
  recommendations: `/console/recommendations?${query("item", "site", "system")}`,
  error: `/?${query("state")}`,
};

for (const [name, address] of Object.entries(pages)) {
  test(`the ${name} page keeps users' text as text, within the screen`, async () => {
    await visit(address, async (page) => {
      await page.waitForLoadState("networkidle");
      if (name === "picker") assert.equal(await page.getByLabel("After").inputValue(), markup);
      else await assertSays(page, "main", new RegExp(markup));
      assert.equal(await page.locator("blink").count(), 0);
      await assertUsable(page, `text-${name}`);

      const headers = (await page.request.get(address)).headers();
      assert.match(headers["content-security-policy"], /^default-src 'none';/);
      assert.doesNotMatch(headers["content-security-policy"], /unsafe|\*|https?:/);
      assert.equal(headers["x-content-type-options"], "nosniff");
    });
  });
}
