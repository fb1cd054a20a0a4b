// Gives a test file its own server and browser, and watches every page for misbehaviour.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after } from "node:test";
import axe from "axe-core";
import { type BrowserContextOptions, chromium, type Locator, type Page } from "playwright-core";
import { required, Server } from "./server.js";

export const server = await Server.start();

const browser = await chromium.launch({
  executablePath: required("CHROMIUM"),
  // Chromium refuses to sandbox root.
  chromiumSandbox: process.getuid?.() !== 0,
  args: [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
  ],
});

after(async () => {
  await browser.close();
  await server.stop();
});

/**
 * Opens a page and runs the checks. It fails too if the page opens a dialog, throws, breaks its
 * content security policy, or asks for anything but its own server or file.
 */
export async function visit(
  address: string,
  checks: (page: Page, status: number | undefined) => Promise<void>,
  options: BrowserContextOptions = {},
): Promise<void> {
  const context = await browser.newContext({ baseURL: server.url, ...options });
  context.setDefaultTimeout(120_000);
  const faults: string[] = [];
  const own = (url: string) =>
    address.startsWith("file:") ? url === address : url.startsWith(`${server.url}/`);
  await context.route(
    (url) => !own(url.href),
    (route) => {
      faults.push(`request: ${route.request().url()}`);
      return route.abort();
    },
  );
  context.on("weberror", (error) => faults.push(`script: ${error.error().message}`));
  context.on("console", (message) => {
    if (/Content.Security.Policy/i.test(message.text())) faults.push(message.text());
  });
  context.on("dialog", (dialog) => {
    faults.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  try {
    const page = await context.newPage();
    await checks(page, (await page.goto(address))?.status());
    assert.deepEqual(faults, []);
  } finally {
    await context.close();
  }
}

/** Clicks a link or button, and waits for the page that it leads to. */
export async function follow(control: Locator): Promise<void> {
  await Promise.all([control.page().waitForEvent("load"), control.click()]);
}

export function button(page: Page, name: string): Locator {
  return page.locator("button, a.button").filter({ hasText: name });
}

/** The cells under one heading of the table in a section. */
export async function column(page: Page, section: string, heading: string): Promise<string[]> {
  const index = (await page.locator(`${section} th`).allTextContents()).indexOf(heading);
  assert.ok(index >= 0, `${section} has no column ${heading}`);
  return page.locator(`${section} td:nth-child(${index + 1})`).allInnerTexts();
}

export async function assertSays(page: Page, section: string, words: RegExp): Promise<void> {
  assert.match(await page.locator(section).innerText(), words);
}

/** Clicks a link, and returns the file that it leads to. */
export async function download(control: Locator): Promise<Buffer> {
  const [file] = await Promise.all([control.page().waitForEvent("download"), control.click()]);
  return readFile(await file.path());
}

/**
 * Axe finds nothing serious, light on a desk or dark on a phone, and nothing overflows.
 * With ROTABLE_SCREENSHOTS naming a folder, it leaves a picture of each there.
 */
export async function assertUsable(page: Page, name: string): Promise<void> {
  await page.evaluate(axe.source);
  for (const [width, colorScheme] of [
    [390, "dark"],
    [1280, "light"],
  ] as const) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    const folder = process.env.ROTABLE_SCREENSHOTS;
    if (folder) await page.screenshot({ path: `${folder}/${name}-${width}.png`, fullPage: true });
    const { violations } = await page.evaluate<axe.AxeResults>(
      "axe.run({ resultTypes: ['violations'] })",
    );
    const grave = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    const faults = grave.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
    const overflowing = await page.evaluate(() =>
      [...document.querySelectorAll("html, .card")]
        .filter((box) => box.scrollWidth > box.clientWidth)
        .map((box) => `${box.tagName}#${box.id} overflows`),
    );
    assert.deepEqual([...faults, ...overflowing], [], `${name} at ${width} px`);
  }
}
