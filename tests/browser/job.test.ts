import assert from "node:assert/strict";
import { test } from "node:test";
import { assertSays, button, column, follow, server, visit } from "./harness.js";
import { HOSTILE_SITE, manyItems, paper, sharedCase } from "./tables.js";

test("a job's page has the published plan, its reasons and its provenance", async () => {
  const id = await server.finish("solve", paper, "--label", "run=first");
  await visit(`/console/jobs/${id}`, async (page) => {
    await assertSays(page, "#verdict", /^Hold 42 spares\..*Proven optimal\s+Figures: exact/s);
    assert.deepEqual(await column(page, "#points", "Site"), [HOSTILE_SITE, "Base 2", "Depot"]);
    assert.deepEqual(await column(page, "#points", "Stock"), ["16", "26", "0"]);
    assert.equal((await column(page, "#points", "Decided by"))[0], "ready rate");
    assert.deepEqual(await column(page, "#shops", "Utilisation"), ["75.00%", "12.00%", "25.00%"]);

    await assertSays(page, "#network > div > ul > li > .site", /^Depot\s+75\.00%$/);
    await assertSays(page, "#network li li >> nth=1", /^Base 2/);

    // In transit: 10 failures × 40% sent away × 2 days.
    const base = page.locator("#curves .point").first();
    assert.match(await base.innerText(), /Hold 16.*Cost alone would choose 11.*transit\s+8\.000/s);
    assert.equal(await base.getByRole("img", { name: /Planned: 60\.87 at 16/ }).count(), 1);
    assert.equal(await base.getByRole("img", { name: /95\.45% at 16.*92\.77% at 16/ }).count(), 1);

    const record = await server.rotable("jobs", "show", id, "--format", "json");
    const hashes = record.match(/\b[0-9a-f]{64}\b/g) ?? [];
    assert.equal(hashes.length, 3);
    for (const fact of [id, "run=first", "anonymous", ...hashes]) {
      await assertSays(page, "#provenance", new RegExp(fact));
    }
  });
});

test("a running job shows its progress, then its result without a reload", async () => {
  const endless = ["--precision", "0.0001%", "--max-replications", "100000", "--horizon", "20000"];
  const id = await server.submit("simulate", sharedCase("finite-fleet"), ...endless);
  await visit(`/console/jobs/${id}`, async (page) => {
    const masthead = await page.locator(".masthead").elementHandle();
    const bar = page.locator("progress[value]:not([value='0'])");
    await bar.and(page.locator(`:not([value="${await bar.getAttribute("value")}"])`)).waitFor();
    await assertSays(page, "h1", /Running/);

    await server.rotable("jobs", "cancel", id);
    await assertSays(page, "#verdict", /cancelled before the end/);
    assert.deepEqual(await column(page, "#points", "Stock"), ["12", "20", "0"]);
    assert.equal(await page.locator("#progress").count(), 0);
    assert.ok(await masthead?.evaluate((element) => element.isConnected));
  });
});

test("a long plan is paged and filtered", async () => {
  const id = await server.finish("solve", manyItems(80));
  await visit(`/console/jobs/${id}`, async (page) => {
    assert.equal(await page.locator("#busiest dt").count(), 10);
    assert.equal((await column(page, "#purchases", "Buy")).length, 15);
    const next = page.locator("#points a[rel=next]");
    const items = await column(page, "#points", "Item");
    while (await next.count()) {
      await follow(next);
      items.push(...(await column(page, "#points", "Item")));
    }
    assert.deepEqual(
      items,
      Array.from({ length: 160 }, (_, row) => `P${row >> 1}`),
    );
    await assertSays(page, "#points footer", /Rows 116–160 of 160/);

    await page.getByLabel("Search").fill("p7 nor");
    await page.getByLabel("Sort by").selectOption({ label: "Item" });
    await follow(button(page, "Filter"));
    const sevens = ["P7", ...Array.from({ length: 10 }, (_, digit) => `P7${digit}`)];
    assert.deepEqual(await column(page, "#points", "Item"), sevens);
    await follow(button(page, "Clear"));

    await page.getByLabel("Item", { exact: true }).fill("P77");
    await follow(button(page, "Filter"));
    assert.deepEqual(await column(page, "#points", "Site"), ["North", "South"]);
    await follow(page.locator("#points").getByRole("link", { name: "South" }));
    await assertSays(page, "#curves h3", /^P77 at South$/);

    await page.getByLabel("Site", { exact: true }).fill("Soth");
    await follow(button(page, "Filter"));
    await assertSays(page, "#points", /No stock point matches.*Did you mean "South"/);
  });
});

test("the curves are a link away without JavaScript", async () => {
  const id = await server.finish("solve", paper);
  await visit(
    `/console/jobs/${id}`,
    async (page) => {
      await follow(page.getByRole("link", { name: "Draw the curves" }));
      assert.equal(await page.locator("#curves figure").count(), 4);
    },
    { javaScriptEnabled: false },
  );
});

test("a frontier is drawn and listed", async () => {
  const id = await server.finish("frontier", sharedCase("small-fleet"));
  await visit(`/console/jobs/${id}`, async (page) => {
    await assertSays(page, "#frontier figcaption", /^Availability$/);
    assert.equal((await column(page, "#frontier", "Backorders")).length, 15);
    const rows = (await server.rotable("jobs", "watch", id, "--format", "csv")).split("\n");
    await assertSays(page, "#frontier", new RegExp(`${rows.length - 1} efficient points`));
  });
});

test("a budget states its bound, and an impossible goal says why", async () => {
  const id = await server.finish("solve", sharedCase("small-fleet"), "--budget", "200000");
  await visit(`/console/jobs/${id}`, async (page) => {
    await assertSays(page, "#verdict", /backorders within the budget are at least.*gap/);
    assert.deepEqual(await column(page, "#sites", "Systems"), ["14", "42", "10", "22"]);
    await assertSays(page, "#curves .point >> nth=0", /One more, at .* per 1,000 spent.*cut-off/s);
  });
  const impossible = await server.submit("solve", paper, "--set", "max_stock=3");
  await visit(`/console/jobs/${impossible}`, (page) =>
    assertSays(page, "#verdict", /Proven impossible.*<script>alert\(1\)<\/script>/s),
  );
});

test("a sweep has a plan for each target", async () => {
  const id = await server.finish("solve", paper, "--sweep-ready-rates", "95%,99%");
  await visit(`/console/jobs/${id}`, async (page) => {
    assert.deepEqual(await column(page, "#sweep", "Target"), ["95%", "99%"]);
    assert.deepEqual(await column(page, "#sweep", "Stock"), ["42", "50"]);
    assert.equal((await column(page, "#points", "Target")).length, 6);
  });
});

test("a simulation's intervals stand beside the solver's values", async () => {
  const plan = await server.finish("solve", paper);
  const id = await server.rotable("simulate", "--job", plan, "--precision", "2%", "--detach");
  await visit(`/console/jobs/${id}`, async (page) => {
    await page.locator("#simulation").waitFor();
    assert.deepEqual(await column(page, "#simulation", "Solver"), [
      "93.69%",
      "0.008",
      "0.233",
      "143.94",
    ]);
    assert.match((await column(page, "#points", "Ready"))[0], /% to .*%\s+solver 95\.45%/);
  });
});
