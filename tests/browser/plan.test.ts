import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { strFromU8, unzipSync } from "fflate";
import type { Page } from "playwright-core";
import {
  assertSays,
  assertUsable,
  button,
  column,
  download,
  follow,
  server,
  visit,
} from "./harness.js";
import { manyItems, workbook } from "./tables.js";

const [MARKUP, FORMULA] = ["<b>x</b>", "=1+1"];
const PRICES: Record<string, number> = { [MARKUP]: 9000, [FORMULA]: 1500, Pump: 400 };
const ITEMS = Object.keys(PRICES);
const BASES = [
  ["North", 20],
  ["South", 10],
] as const;
const ROWS = ITEMS.flatMap((item, at) =>
  BASES.map(([site, fleet]) => [item, site, (fleet * (at + 1)) / 200, fleet, 3 - at]),
);

async function drop(page: Page, name: string, content: Buffer): Promise<void> {
  const dataTransfer = await page.evaluateHandle(
    ([name, base64]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(atob(base64), (it) => it.charCodeAt(0))], name));
      return transfer;
    },
    [name, content.toString("base64")],
  );
  await page.dispatchEvent("#drop", "drop", { dataTransfer });
}

const readAs = (page: Page, words: RegExp) =>
  page.locator("#read h2", { hasText: words }).waitFor();

test("an empty console offers a template and samples, which plan by keyboard", async () => {
  await visit("/", async (page) => {
    await assertUsable(page, "empty");
    const template = await download(page.getByRole("link", { name: "Download a template" }));
    await page
      .locator("[type=file]")
      .setInputFiles({ name: "own.xlsx", mimeType: "", buffer: template });
    await readAs(page, /Read 6 stock points/);

    await page.getByRole("link", { name: /airline/ }).press("Enter");
    await readAs(page, /Read 200 stock points: 40 items at 5 sites/);
    await page.getByLabel("Availability (%)").fill("98");
    await page.keyboard.press("Enter");
    await assertSays(page, "#today", /Today's stock is worth .* The same money could give/);
    await assertSays(page, ".decision", /^Spend .* 98\.0\d% availability.* worst site is Island/s);
    await assertSays(page, ".decision .toned.caution", /^The worst site/);
    await page.locator("#curves .point").first().waitFor();
    await assertUsable(page, "result");

    const budget = page.getByLabel("Budget");
    const before = Number(await budget.inputValue());
    await page.getByRole("slider").press("ArrowLeft");
    assert.ok(Number(await budget.inputValue()) < before);
  });
});

test("a workbook with a wrong header becomes a picked point's plan, and a scenario", async () => {
  const file = workbook({
    Parts: [["Part number", "Unit price", "Durchlauf"], ...ITEMS.map((it) => [it, PRICES[it], 2])],
    Demand: [["Part number", "Base", "Failures per day", "Aircraft", "Stock"], ...ROWS],
  });
  await visit("/console/plan", async (page) => {
    await drop(page, "Fleet 2031.xlsx", file);
    await readAs(page, /Not read yet/);
    assert.equal(await page.locator("#goal").count(), 0);
    await assertSays(page, "#sheet-0 tr:has-text('Durchlauf')", /Check .*not read/);
    await assertUsable(page, "fault");
    await page.getByLabel("Read Durchlauf as").selectOption("repair_time");
    await page.locator("[name='unit:Durchlauf']:enabled").fill("weeks");
    await page.keyboard.press("Tab");
    await page.getByText("weeks to days").waitFor();
    await readAs(page, /Read 6 stock points: 3 items at 2 sites/);
    await assertSays(page, "#sheet-0", /<b>x<\/b> · =1\+1/);
    await assertUsable(page, "reading");
    await follow(page.getByRole("button", { name: "Plan", exact: true }));

    await assertSays(page, "#today", /worth 60,800\.00/);
    const chart = page.locator("#frontier .plot > svg");
    const box = await chart.boundingBox();
    await chart.click({ position: { x: 0.4 * (box?.width ?? 0), y: 20 } });
    const budget = await page.getByLabel("Budget").inputValue();
    const promised = (await page.locator("#picker output").innerText()).split(" for ")[0];
    await follow(button(page, "Plan for this point"));
    await assertSays(page, ".decision", new RegExp(promised));
    await page.locator("#today").waitFor();
    assert.equal(await page.locator("main b").count(), 0);
    assert.equal((await column(page, "#points", "Item"))[0], MARKUP);

    // The command line plans the same from a table that needs no mending.
    const clean = ROWS.map((row) => [...row, PRICES[row[0]], 14].join());
    const header = "item,site,failure_rate,fleet_size,stock,unit_price,repair_time";
    await writeFile(join(server.folder, "clean.csv"), [header, ...clean].join("\n"));
    const expected = await server.rotable(
      "solve",
      join(server.folder, "clean.csv"),
      "--budget",
      budget,
      "--format",
      "csv",
    );
    const levels = (csv: string) =>
      csv
        .trim()
        .split("\n")
        .map((line) => line.split(",").slice(0, 3));
    const plan = levels((await download(button(page, "CSV"))).toString());
    assert.deepEqual(plan, levels(expected));
    assert.equal(plan[3][0], `'${FORMULA}`);

    const purchases = await download(page.getByRole("link", { name: "purchase list" }));
    assert.match(purchases.toString(), /item,site,quantity,.*\nPump,/s);
    const sheet = strFromU8(
      unzipSync(await download(button(page, "workbook")))["xl/worksheets/sheet1.xml"],
    );
    assert.ok(sheet.includes(`<t>${FORMULA}</t>`) && !sheet.includes("<f>"));

    const parent = page.url();
    await page.getByLabel("Demand, % more").fill("50");
    await follow(button(page, "Keep this stock"));
    await page.locator("#changed-totals").waitFor();
    const changes = await column(page, "#changed-totals", "Change");
    assert.deepEqual(changes.slice(0, 2), ["none", "none"]);
    await assertSays(page, "#changed-totals", /Availability.*−\d+\.\d\d points/s);
    await assertUsable(page, "scenario");

    await page.goto(parent);
    await page.getByLabel("Repair time, % more").fill("-50");
    await page.getByLabel("Only for the item").fill(MARKUP);
    await follow(button(page, "Plan again"));
    await assertSays(page, "#changed-availability", /North.*\+\d/s);
    await assertSays(page, "#comparison", /<b>x<\/b>/);

    await page.goto(parent);
    await follow(button(page, "Rank what would help most"));
    await page.locator("#levers table").waitFor();
    const backorders = (await column(page, "#levers", "Backorders")).map(Number);
    assert.equal(backorders.length, 6);
    assert.deepEqual(
      backorders,
      [...backorders].sort((a, b) => a - b),
    );
    assert.match((await column(page, "#levers", "Improvement"))[0], /<b>x<\/b>/);
    await assertUsable(page, "levers");
  });
});

test("a bad cell is shown beside its column, and a refused goal says why", async () => {
  await visit("/console/plan", async (page) => {
    const table = "site,failure_rate,repair_time,channels,min_fill_rate\nDepot,9,1,2,0.9";
    await drop(page, "bad.csv", Buffer.from(table.replace(",9,", ",often,")));
    await assertSays(page, "#sheet-0 tr:has-text('often')", /^failure_rate.*Fault row 2/s);
    await drop(page, "busy.csv", Buffer.from(table));
    await readAs(page, /Read 1 stock point/);
    await assertSays(page, "#goal", /availability\s+Needs unit_price/);
    await page.getByRole("button", { name: "Plan", exact: true }).click();
    await assertSays(page, "#status.notice", /^Depot: .*channels/);
  });
});

test("a fill rate at every site is planned from today's stock", async () => {
  await visit("/console/plan", async (page) => {
    const header = "item,site,failure_rate,repair_time,unit_price,stock";
    await drop(
      page,
      "two.csv",
      Buffer.from(`${header}\nPump,North,1,1,100,6\nPump,South,1,1,100,0`),
    );
    await page.getByLabel("Fill rate (%)").fill("97");
    await page.getByLabel("at every site").check();
    await page.getByLabel("new money alone").check();
    await follow(page.getByRole("button", { name: "Plan", exact: true }));
    // Of a Poisson pipeline with mean 1, P(z < 3) = 0.920 and P(z < 4) = 0.981.
    await assertSays(page, ".decision", /^Spend 200\.00 to move 2 and buy 2 more.*98\.10% fill/s);
    assert.deepEqual(await column(page, "#targets", "Reached"), ["98.10%", "98.10%"]);
    assert.deepEqual(await column(page, "#orders", "Order"), ["2"]);
    const moves = await download(page.getByRole("link", { name: "Download the moves" }));
    assert.match(moves.toString(), /\nPump,North,South,2,/);
  });
});

test("a file of several messages is read whole", async () => {
  await visit("/console/plan", async (page) => {
    const buffer = Buffer.from(manyItems(20_000));
    assert.ok(buffer.length > 1 << 20);
    await page.locator("[type=file]").setInputFiles({ name: "large.csv", mimeType: "", buffer });
    await readAs(page, /Read 40,000 stock points/);
  });
});

test("a job from the command line gets its curve, and a running one can be stopped", async () => {
  const id = await server.finish("solve", manyItems(3), "--name", "Few");
  await visit(`/console/jobs/${id}`, async (page) => {
    await button(page, "Draw the curve").click();
    await assertSays(page, "#frontier figcaption", /Backorders\s+This plan/);
  });
  const endless = ["--precision", "0.0001%", "--max-replications", "100000", "--horizon", "20000"];
  await visit(
    `/console/jobs/${await server.rotable("simulate", "--job", id, "--detach", ...endless)}`,
    async (page) => {
      await button(page, "Stop").click();
      await page.locator("h1", { hasText: "Cancelled" }).waitFor();
    },
  );
});
