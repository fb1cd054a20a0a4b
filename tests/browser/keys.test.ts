import assert from "node:assert/strict";
import { test } from "node:test";
import { assertSays, server, visit } from "./harness.js";
import { paper } from "./tables.js";

const id = await server.finish("solve", paper);
const admin = await server.rotable("keys", "create", "root", "--role", "admin");
const reader = await server.rotable("keys", "create", "ada", "--role", "reader", "--key", admin);

const job = `/console/jobs/${id}`;
const addresses = [
  "/",
  job,
  `${job}/curves`,
  `${job}/report`,
  `/console/compare?before=${id}&after=${id}`,
  "/console/recommendations?site=Depot",
];

async function assertAllAnswer(status: number, key?: string): Promise<void> {
  const headers = key ? { authorization: `Basic ${btoa(`anyone:${key}`)}` } : undefined;
  for (const address of addresses) {
    const response = await fetch(server.url + address, { headers });
    assert.equal(response.status, status, address);
    assert.equal((await response.text()).includes(id), status === 200, address);
  }
}

test("no page answers without a key, or to a wrong one", async () => {
  await assertAllAnswer(401);
  await assertAllAnswer(401, `${reader}x`);
});

test("a browser signs in with a reader's key as its password", async () => {
  const httpCredentials = { username: "anyone", password: reader };
  await visit(job, (page) => assertSays(page, "#curves .point >> nth=0", /Hold 16/), {
    httpCredentials,
  });
});

test("only a planner's key, from the console's own pages, changes anything", async () => {
  const planner = await server.rotable("keys", "create", "bo", "--role", "planner", "--key", admin);
  const jobs = async () =>
    JSON.parse(await server.rotable("jobs", "list", "--format", "json", "--key", admin)).jobs;
  const post = (address: string, key: string, from: Record<string, string>) =>
    fetch(server.url + address, {
      method: "POST",
      redirect: "manual",
      headers: { authorization: `Basic ${btoa(`anyone:${key}`)}`, ...from },
      body: address.includes("/plan/") ? paper : "budget=1",
    });
  const solve = "/console/plan/solve?name=posted&goal=cost";
  const forms = [
    solve,
    "/console/plan/read",
    ...["curve", "budget", "cancel", "what-if", "levers"].map((it) => `${job}/${it}`),
  ];
  const own = { origin: server.url };
  const strangers: Record<string, string>[] = [
    {},
    { origin: "null" },
    { origin: "https://other.test" },
    { ...own, "sec-fetch-site": "same-site" },
  ];
  for (const form of forms) {
    assert.equal((await post(form, reader, own)).status, 403, form);
    assert.equal((await post(form, "wrong", own)).status, 401, form);
    for (const from of strangers) assert.equal((await post(form, planner, from)).status, 403, form);
  }
  assert.equal((await jobs()).length, 1);
  assert.equal((await post(solve, planner, own)).status, 303);
  assert.equal((await jobs())[0].caller, "bo");
});

test("a key opens every page until it is revoked", async () => {
  await assertAllAnswer(200, reader);
  await server.rotable("keys", "revoke", "ada", "--key", admin);
  await assertAllAnswer(401, reader);
});
