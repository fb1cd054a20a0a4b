// Calls that outlast lost connections, restarts and full queues.

import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import type { DescService } from "@bufbuild/protobuf";
import {
  Code,
  ConnectError,
  createClient,
  type Interceptor,
  type Client as Stub,
  type Transport,
} from "@connectrpc/connect";
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";
import { ServiceError } from "./errors.js";

export interface ConnectionSettings {
  /** Default: `ROTABLE_SERVER`, or `http://127.0.0.1:50051`. */
  server?: string;
  /** An API key's secret. Default: `ROTABLE_KEY`. */
  key?: string;
  /** For a key that administers all workspaces. Default: `ROTABLE_WORKSPACE`. */
  workspace?: string;
  /** A PEM file to trust in place of the system's authorities. Default: `ROTABLE_CA_CERT`. */
  caCert?: string;
  /** They go with every call, such as a `traceparent`. */
  headers?: Record<string, string> | (() => Record<string, string>);
  /** How long a call is tried again while the server is away or busy. Default: a minute. */
  patienceMs?: number;
}

// What Connect itself reports when a connection breaks.
const BROKEN = [Code.Unavailable, Code.Aborted, Code.Canceled, Code.Internal];

/** One unbroken run of failures. */
class Retries {
  private deadline?: number;
  private pauseMs = 100;

  constructor(
    private readonly patienceMs: number,
    private readonly signal: AbortSignal,
  ) {}

  async pauseOrThrow(failure: unknown): Promise<void> {
    this.signal.throwIfAborted();
    if (!(failure instanceof ConnectError)) throw failure;
    const error = new ServiceError(failure);
    this.deadline ??= performance.now() + this.patienceMs;
    const isPassing = error.retryDelayMs !== undefined || (!error.reason && isBroken(failure));
    if (!isPassing || performance.now() >= this.deadline) throw error;
    const pauseMs = Math.max(this.pauseMs, error.retryDelayMs ?? 0) * (1 + Math.random() / 2);
    await setTimeout(pauseMs, undefined, { signal: this.signal });
    this.pauseMs = Math.min(2 * this.pauseMs, 2000);
  }
}

/** A connection that is cut within a message is reported as a protocol error, under another code. */
function isBroken(error: ConnectError): boolean {
  return BROKEN.includes(error.code) || error.rawMessage.startsWith("protocol error");
}

/** Makes any of the service's calls. */
export class Connection {
  private readonly transport: Transport;
  private readonly sessions: Http2SessionManager;
  private readonly patienceMs: number;
  private readonly closing = new AbortController();

  constructor(settings: ConnectionSettings = {}) {
    const { env } = process;
    const caCert = settings.caCert ?? env.ROTABLE_CA_CERT;
    const server = settings.server || env.ROTABLE_SERVER || "http://127.0.0.1:50051";
    const baseUrl = server.includes("://") ? server : `${caCert ? "https" : "http"}://${server}`;
    const key = (settings.key ?? env.ROTABLE_KEY)?.trim();
    const workspace = settings.workspace ?? env.ROTABLE_WORKSPACE;
    const addHeaders: Interceptor = (next) => (request) => {
      const own = typeof settings.headers === "function" ? settings.headers() : settings.headers;
      for (const [name, value] of Object.entries(own ?? {})) request.header.set(name, value);
      if (key) request.header.set("authorization", `Bearer ${key}`);
      if (workspace) request.header.set("rotable-workspace", workspace);
      return next(request);
    };
    // A server that vanishes closes no connection, which the pings reveal.
    const tls = caCert ? { ca: readFileSync(caCert) } : undefined;
    this.sessions = new Http2SessionManager(baseUrl, { pingIntervalMs: 30_000 }, tls);
    this.transport = createGrpcTransport({
      baseUrl,
      sessionManager: this.sessions,
      interceptors: [addHeaders],
    });
    this.patienceMs = settings.patienceMs ?? 60_000;
  }

  /** Ends the calls in progress. A process can exit without it. */
  close(): void {
    this.closing.abort();
    this.sessions.abort();
  }

  /** A generated service, such as `v1.AuditService`, whose calls carry the key. */
  stub<Service extends DescService>(service: Service): Stub<Service> {
    return createClient(service, this.transport);
  }

  /** Repeats a call until there is an answer. One that makes a job needs a `requestId`. */
  async call<Response>(attempt: () => Promise<Response>, signal?: AbortSignal): Promise<Response> {
    const retries = this.retries(signal);
    for (;;) {
      try {
        return await attempt();
      } catch (failure) {
        await retries.pauseOrThrow(failure);
      }
    }
  }

  /** Every page of a `list…` call. */
  async *pages<Page extends { nextPageToken: string }>(
    list: (pageToken: string) => Promise<Page>,
  ): AsyncGenerator<Page> {
    let token = "";
    do {
      const page = await this.call(() => list(token));
      token = page.nextPageToken;
      yield page;
    } while (token);
  }

  /** Each message once. `open` asks for what follows the last one. */
  protected async *follow<Response>(
    open: (
      last: Response | undefined,
      options: { signal: AbortSignal; onHeader: () => void },
    ) => AsyncIterable<Response>,
    signal?: AbortSignal,
  ): AsyncGenerator<Response> {
    // Connect leaves a stream open when its reader stops early.
    const leaving = new AbortController();
    const ending = signal ? AbortSignal.any([signal, leaving.signal]) : leaving.signal;
    let [retries, last] = [this.retries(signal), undefined as Response | undefined];
    try {
      for (;;) {
        let taken = Number.POSITIVE_INFINITY;
        const onHeader = () => {
          taken = performance.now();
        };
        try {
          for await (last of open(last, { signal: ending, onHeader })) {
            retries = this.retries(signal);
            yield last;
          }
          return;
        } catch (failure) {
          // A quiet stream that the server took is no failure, however long it lasts.
          if (performance.now() - taken > 1000) retries = this.retries(signal);
          await retries.pauseOrThrow(failure);
        }
      }
    } finally {
      leaving.abort();
    }
  }

  private retries(signal?: AbortSignal): Retries {
    const closed = this.closing.signal;
    return new Retries(this.patienceMs, signal ? AbortSignal.any([signal, closed]) : closed);
  }
}
