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

test("a key opens every page until it is revoked", async () => {
  await assertAllAnswer(200, reader);
  await server.rotable("keys", "revoke", "ada", "--key", admin);
  await assertAllAnswer(401, reader);
});
