// A real server on loopback, with keys on.

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { TestContext } from "node:test";
import { Client, type ConnectionSettings } from "rotable";

const binary = process.env.ROTABLE_BIN ?? "";

export class Server {
  private readonly folder = mkdtempSync(join(tmpdir(), "rotable-"));
  private readonly place = { cwd: this.folder, env: {} };
  private readonly key = this.run("keys", "create", "test", "--role", "planner");
  private address = "127.0.0.1:0";
  private child?: ChildProcess;

  constructor(private readonly test: TestContext) {
    test.after(async () => {
      await this.stop();
      rmSync(this.folder, { recursive: true });
    });
  }

  /** Listens on a free port at first, and on the same one after a restart. */
  async start(...flags: string[]): Promise<this> {
    const words = ["serve", "--listen", this.address, "--log-level", "error", ...flags];
    const child = spawn(binary, words, { ...this.place, stdio: ["ignore", "pipe", "inherit"] });
    this.child = child;
    const [line] = await once(createInterface(child.stdout), "line");
    this.address = line.replace("listening on http://", "");
    return this;
  }

  async stop(signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
    if (this.child?.kill(signal)) await once(this.child, "exit");
    this.child = undefined;
  }

  client(settings: ConnectionSettings = {}): Client {
    const client = new Client({ server: `http://${this.address}`, key: this.key, ...settings });
    this.test.after(() => client.close());
    return client;
  }

  private run(...words: string[]): string {
    return execFileSync(binary, words, { ...this.place, encoding: "utf8", stdio: "pipe" });
  }
}
