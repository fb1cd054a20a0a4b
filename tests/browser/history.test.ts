import assert from "node:assert/strict";
import { test } from "node:test";
import type { Page } from "playwright-core";
import { assertSays, button, column, follow, server, visit } from "./harness.js";
import { HOSTILE_SITE, manyItems, paper } from "./tables.js";

const stricter = paper.replaceAll("0.95", "0.99");
const first = await server.finish("solve", paper, "--name", "Air & sea", "--label", "run=a,b=c");
const second = await server.finish("solve", stricter, "--name", "Air & sea");
const other = await server.finish("solve", paper, "--name", "Rail");

function listed(page: Page): Promise<string[]> {
  const boxes = page.locator("input[name=job]");
  return boxes.evaluateAll((all: HTMLInputElement[]) => all.map((box) => box.value));
}

test("every filter narrows the history", async () => {
  await visit("/", async (page) => {
    const all = [other, second, first];
    const days = (await page.locator("time").allInnerTexts()).map((time) => time.slice(0, 10));
    const filters: [string, string, string[]][] = [
      ["System", "Air & sea", [second, first]],
      ["Label", "run=a,b=c", [first]],
      ["Caller", "anonymous", all],
      ["Caller", "nobody", []],
      ["From (UTC)", days[2], all],
      ["From (UTC)", "2999-01-01", []],
      ["To (UTC)", days[0], all],
      ["To (UTC)", "2001-01-01", []],
      ["State", "Succeeded", all],
      ["State", "Failed", []],
    ];
    for (const [label, value, expected] of filters) {
      const field = page.locator("form[role=search]").getByLabel(label);
      await (label === "State" ? field.selectOption({ label: value }) : field.fill(value));
      await follow(button(page, "Filter"));
      assert.deepEqual(await listed(page), expected, `${label}: ${value}`);
      await follow(button(page, "Clear"));
    }
  });
});

test("two ticked jobs are compared, the older first", async () => {
  await visit("/", async (page) => {
    for (const id of [second, first]) await page.locator(`input[value="${id}"]`).check();
    await follow(button(page, "Compare two"));
    await assertSays(
      page,
      "#comparison",
      /Input\s+Different\s+Request\s+Identical\s+Result\s+Diff/,
    );
    assert.match((await column(page, "#changed-totals", "Change"))[0], /^\+8\s+\+19%/);
    assert.deepEqual(await column(page, "#changed-input", "First"), [HOSTILE_SITE]);
    await assertSays(page, "#changed-input", /min_ready_rate\s+2\s.*0\.95\s+0\.99/s);
    assert.deepEqual(await column(page, "#changed-stock-levels", "After"), ["20", "30"]);
    await follow(button(page, "Swap"));
    assert.deepEqual(await column(page, "#changed-stock-levels", "After"), ["16", "26"]);
  });
});

test("a stock point leads to what was recommended for it over time", async () => {
  await visit(`/console/jobs/${first}`, async (page) => {
    await follow(page.getByRole("link", { name: "Recommendations over time" }).first());
    assert.equal(await page.getByLabel("Site").inputValue(), HOSTILE_SITE);
    assert.deepEqual(await column(page, "main", "Stock"), ["16", "20", "16"]);
    await page.getByLabel("System").fill("Air & sea");
    await follow(button(page, "Look up"));
    assert.deepEqual(await column(page, "main", "Stock"), ["20", "16"]);
  });
});

test("a long comparison is cut short, and says so", async () => {
  const before = await server.finish("solve", manyItems(80, 2));
  const after = await server.finish("solve", manyItems(80, 3));
  await visit(`/console/compare?before=${before}&after=${after}`, async (page) => {
    await assertSays(page, "#changed-stock-levels header", /the largest 10 of 160 changes/);
    assert.ok((await page.evaluate(() => document.body.scrollHeight)) < 2000);
    await assertSays(page, ".notice", new RegExp(`rotable jobs compare ${before} ${after}`));
  });
});

test("the history is paged, and keeps its filter", async () => {
  const ids: string[] = [];
  while (ids.length < 52) ids.unshift(await server.submit("solve", paper, "--name", "Many"));
  await visit("/?system=Many", async (page) => {
    assert.deepEqual(await listed(page), ids.slice(0, 50));
    await follow(button(page, "Older"));
    assert.deepEqual(await listed(page), ids.slice(50));
    assert.equal(await button(page, "Older").count(), 0);
  });
});

test("a mistake gets a page that names its cause", async () => {
  const mistakes: [string, number, RegExp][] = [
    ["/console/nowhere", 404, /no such page/],
    ["/console/jobs/00000000-0000-7000-8000-000000000000", 404, /00000000-0000/],
    [`/console/jobs/${first}?section=points&page_token=stale`, 400, /token/],
    [`/?from=${encodeURIComponent(HOSTILE_SITE)}`, 400, /<script>.*is not a date/],
    ["/?state=lost", 400, /not a state/],
    ["/?label=run", 400, /key=value/],
    ["/console/compare?job=a&job=b&job=c", 400, /two jobs, not 3/],
  ];
  for (const [address, expected, cause] of mistakes) {
    await visit(address, async (page, status) => {
      assert.equal(status, expected, address);
      await assertSays(page, "#cause", cause);
    });
  }
});
