// A real server on loopback, and the command line that fills it.

import assert from "node:assert/strict";
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";

export function required(variable: string): string {
  const value = process.env[variable];
  assert.ok(value, `${variable} is not set: start the tests with tests/browser/run`);
  return value;
}

const binary = required("ROTABLE_BIN");
// The developer's own ROTABLE_* settings must not reach the commands under test.
const env = { PATH: process.env.PATH };

export class Server {
  private constructor(
    private readonly child: ChildProcess,
    readonly url: string,
    readonly folder: string,
  ) {}

  static async start(): Promise<Server> {
    const folder = await mkdtemp(join(tmpdir(), "rotable-browser-"));
    const flags = ["serve", "--listen", "127.0.0.1:0", "--db", join(folder, "rotable.db")];
    const child = spawn(binary, flags, { env, stdio: ["ignore", "pipe", "pipe"] });
    process.on("exit", () => child.kill());
    let log = "";
    child.stderr.on("data", (text) => {
      log += text;
    });
    for await (const line of createInterface(child.stdout)) {
      return new Server(child, line.replace("listening on ", ""), folder);
    }
    throw new Error(`the server did not start: ${log}`);
  }

  async stop(): Promise<void> {
    if (this.child.kill()) await once(this.child, "exit");
    await rm(this.folder, { recursive: true });
  }

  /** Runs a client command, and returns its standard output. */
  async rotable(...words: string[]): Promise<string> {
    const options = { env, maxBuffer: 1 << 28 };
    const { stdout } = await promisify(execFile)(binary, [...words, "--server", this.url], options);
    return stdout.trim();
  }

  /** Submits a table, and returns the job's id. */
  async submit(command: string, table: string, ...flags: string[]): Promise<string> {
    const file = join(this.folder, "fleet.csv");
    await writeFile(file, table);
    return this.rotable(command, file, "--detach", ...flags);
  }

  /** Submits a table and waits for the answer. */
  async finish(command: string, table: string, ...flags: string[]): Promise<string> {
    const id = await this.submit(command, table, ...flags);
    await this.rotable("jobs", "watch", id);
    return id;
  }
}
