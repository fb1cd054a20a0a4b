// From a table to a plan.

import { create, fromJson, isMessage, type MessageInitShape, merge } from "@bufbuild/protobuf";
import { Connection } from "./connection.js";
import { JobError } from "./errors.js";
import * as v1 from "./gen/index.js";
import { jobRequest, type Question } from "./requests.js";
import { fileParts, load, type Source, systemParts } from "./tables.js";

interface Storing {
  /** The system's name. Default: the file's, or one made from the content. */
  name?: string;
  /** How to read a table, such as `{ setColumns: { min_fill_rate: "95%" } }`. */
  reading?: v1.TableOptionsJson;
  /** Stops waiting. It does not cancel a job. */
  signal?: AbortSignal;
  /** Hears what deserves a look in the table or the plan. Default: `process.emitWarning`. */
  onWarning?: (warning: string) => void;
}

export interface UploadSettings extends Storing {
  /** Refuse unless this is the latest revision; 0 for a new name. */
  expectedRevision?: number;
}

export type JobSettings = Storing & Question;
type Waiting = Pick<Storing, "signal" | "onWarning">;

/** A finished job with all of its rows. `points` are in the order of the table's. */
export interface Plan extends Omit<v1.ResultPage, "$typeName" | "$unknown"> {
  job: v1.Job;
  summary: v1.ResultSummary;
  warnings: string[];
}

const emitWarning = (warning: string) => process.emitWarning(warning, "PlanWarning");

/**
 * Plans spares on a rotable server.
 *
 * A job's source is a table, a system or a stored revision. With none, the job takes the latest
 * revision of `name`.
 */
export class Client extends Connection {
  private readonly jobCalls = this.stub(v1.JobService);
  private readonly systemCalls = this.stub(v1.SystemService);

  /** Submits a job and waits for its plan. Throws a `JobError` if there is none. */
  async solve(source?: Source | v1.Revision, settings: JobSettings = {}): Promise<Plan> {
    const warnings: string[] = [];
    const onWarning = (warning: string) => {
      if (warnings.includes(warning)) return;
      warnings.push(warning);
      (settings.onWarning ?? emitWarning)(warning);
    };
    const job = await this.submit(source, { ...settings, onWarning });
    return { ...(await this.result(job.id, { signal: settings.signal, onWarning })), warnings };
  }

  /** Returns once the job is stored. It then runs whether or not anyone waits. */
  async submit(source?: Source | v1.Revision, settings: JobSettings = {}): Promise<v1.Job> {
    const { name, reading, signal, onWarning, ...question } = settings;
    const request = jobRequest(question);
    const isStored = source === undefined || isMessage(source, v1.RevisionSchema);
    if (isStored && reading) throw new TypeError("`reading` applies only to a table");
    const stored = isStored
      ? source
      : await this.upload(source, { name, reading, signal, onWarning });
    request.systemName = stored?.systemName ?? name ?? "";
    request.revision = stored?.number ?? 0;
    return given((await this.call(() => this.jobCalls.submitJob(request, { signal }), signal)).job);
  }

  /** Waits for a job's plan. Throws a `JobError` if there is none. */
  async result(jobId: string, { signal, onWarning = emitWarning }: Waiting = {}): Promise<Plan> {
    const rows = create(v1.ResultPageSchema);
    let finished: v1.Job | undefined;
    for await (const { kind } of this.watch(jobId, { signal })) {
      if (kind.case === "page") merge(v1.ResultPageSchema, rows, kind.value);
      if (kind.case === "finished") finished = kind.value;
    }
    const [job, summary] = [given(finished), finished?.result];
    const noPlan = [v1.Termination.INFEASIBLE, v1.Termination.NO_PLAN_FOUND];
    if (!summary || noPlan.includes(summary.termination)) throw new JobError(job);
    const warnings = summary.warnings.map((warning) => warning.description);
    if ([v1.Limit.TIME, v1.Limit.CANCELLED].includes(summary.limit)) {
      warnings.push("the job was stopped early, so a better plan may exist");
    }
    for (const warning of warnings) onWarning(warning);
    return { ...rows, job, summary, warnings };
  }

  /** Stores the next revision of a system, of any size. Sending the same again makes no other. */
  async upload(source: Source, settings: UploadSettings = {}): Promise<v1.Revision> {
    const { reading, expectedRevision, signal, onWarning = emitWarning } = settings;
    const [content, defaultName] = await load(source);
    const target = { systemName: settings.name || defaultName(), expectedRevision };
    if (!(content instanceof Uint8Array)) {
      if (reading) throw new TypeError("`reading` applies only to a table");
      const rows = async function* () {
        for (const system of systemParts(content)) yield { ...target, system };
      };
      const send = () => this.systemCalls.uploadSystem(rows(), { signal });
      return given((await this.call(send, signal)).revision);
    }
    const table = { ...target, options: fromJson(v1.TableOptionsSchema, reading ?? {}) };
    const parts = async function* () {
      yield { table };
      for (const part of fileParts(content)) yield { content: part };
    };
    const stored = await this.call(() => this.systemCalls.uploadTable(parts(), { signal }), signal);
    for (const warning of stored.reading?.warnings ?? []) onWarning(warning);
    return given(stored.revision);
  }

  /** Each of a job's events once: `accepted`, any `progress`, any `page`, and `finished`. */
  async *watch(
    jobId: string,
    { rows = true, signal }: { rows?: boolean; signal?: AbortSignal } = {},
  ): AsyncGenerator<v1.JobEvent> {
    const responses = this.follow<v1.WatchJobResponse>(
      (last, options) =>
        this.jobCalls.watchJob({ jobId, omitPages: !rows, cursor: last?.event?.cursor }, options),
      signal,
    );
    for await (const { event } of responses) yield given(event);
  }

  /** Every job as it finishes, without end. Keep the last `auditSequence` to go on later. */
  async *finishedJobs(after = 0n, signal?: AbortSignal): AsyncGenerator<v1.Job> {
    const responses = this.follow<v1.WatchFinishedJobsResponse>((last, options) => {
      const afterSequence = last?.job?.auditSequence ?? after;
      return this.jobCalls.watchFinishedJobs({ afterSequence }, options);
    }, signal);
    for await (const { job } of responses) yield given(job);
  }

  async job(jobId: string): Promise<v1.Job> {
    return given((await this.call(() => this.jobCalls.getJob({ jobId }))).job);
  }

  async cancel(jobId: string): Promise<v1.Job> {
    return given((await this.call(() => this.jobCalls.cancelJob({ jobId }))).job);
  }

  /** Newest first. */
  async *jobs(
    filter: MessageInitShape<typeof v1.ListJobsRequestSchema> = {},
  ): AsyncGenerator<v1.Job> {
    const list = (pageToken: string) => this.jobCalls.listJobs({ ...filter, pageToken });
    for await (const page of this.pages(list)) yield* page.jobs;
  }

  /** Each one's latest revision. */
  async *systems(
    filter: MessageInitShape<typeof v1.ListSystemsRequestSchema> = {},
  ): AsyncGenerator<v1.Revision> {
    const list = (pageToken: string) => this.systemCalls.listSystems({ ...filter, pageToken });
    for await (const page of this.pages(list)) yield* page.revisions;
  }

  async *stockPoints(systemName: string, revision = 0): AsyncGenerator<v1.StockPoint> {
    const list = (pageToken: string) =>
      this.systemCalls.listStockPoints({ systemName, revision, pageSize: 10_000, pageToken });
    for await (const page of this.pages(list)) yield* page.stockPoints;
  }
}

/** A field that the service always sets. */
function given<T>(field: T | undefined): T {
  if (field === undefined) throw new Error("the server's answer is incomplete");
  return field;
}
