import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { assertSays, button, column, server, visit } from "./harness.js";
import { HOSTILE_SITE, manyItems, paper } from "./tables.js";

async function save(id: string): Promise<string> {
  const file = join(server.folder, `${id}.html`);
  await server.rotable("jobs", "report", id, "--output", file);
  return file;
}

test("a saved report opens from disk, styled and whole, with nothing to press", async () => {
  const file = await save(await server.finish("solve", paper));
  await visit(pathToFileURL(file).href, async (page) => {
    assert.deepEqual(await column(page, "#points", "Site"), [HOSTILE_SITE, "Base 2", "Depot"]);
    assert.deepEqual(await column(page, "#points", "Stock"), ["16", "26", "0"]);
    assert.equal(await page.locator("#curves figure").count(), 4);
    await assertSays(page, "#provenance", /Audit hash\s+[0-9a-f]{64}/);
    assert.equal(await page.locator("a, form, button, script, .notice").count(), 0);
    assert.equal(
      await page.locator("main").evaluate((main) => getComputedStyle(main).display),
      "grid",
    );
  });
});

test("the console downloads the same report", async () => {
  const id = await server.finish("solve", paper);
  const saved = await readFile(await save(id), "utf8");
  await visit(`/console/jobs/${id}`, async (page) => {
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      button(page, "Save report").click(),
    ]);
    assert.equal(download.suggestedFilename(), `rotable-${id}.html`);
    assert.equal((await readFile(await download.path(), "utf8")).trim(), saved.trim());
  });
});

test("a report says where it cuts a plan short", async () => {
  const file = await save(await server.finish("solve", manyItems(1001)));
  await visit(pathToFileURL(file).href, async (page) => {
    assert.equal(await page.locator("#points tbody tr").count(), 2000);
    await assertSays(page, "#points .notice", /the first 2,000 of 2,002 rows/);
  });
});
