import { type Endpoint, expose, wrap } from "comlink";
import { errorToData, type Outcome } from "../../src/protocol/calls.js";
import type { HostApi } from "../../src/protocol/worker-api.js";

const scope = globalThis as unknown as Endpoint;

/** The main thread, as a worker sees it. Nothing waits for its answers: it may be busy. */
export const host: HostApi = wrap<HostApi>(scope);

/**
 * Makes `api` callable from the main thread, and turns every uncaught exception into one call of `stop`
 * and a report. The worker itself lives on until the main thread ends it: ending while a native input is open
 * would abort the process.
 */
export function serve(name: string, api: object, stop: () => void): (thrown: unknown) => void {
  let failed = false;
  const fail = (thrown: unknown): void => {
    if (failed) return;
    failed = true;
    try {
      stop();
    } finally {
      host.failed({ ...errorToData(thrown, name), code: "worker-failed" });
    }
  };
  process.on("uncaughtException", fail);
  process.on("unhandledRejection", fail);

  const envelop =
    (call: (...args: unknown[]) => unknown) =>
    async (...args: unknown[]): Promise<Outcome<unknown>> => {
      try {
        return { value: await call(...args) };
      } catch (thrown) {
        const error = errorToData(thrown, name);
        if (error.code === "worker-failed") fail(thrown);
        return { error };
      }
    };
  expose(Object.fromEntries(Object.entries(api).map(([key, call]) => [key, envelop(call)])), scope);
  return fail;
}
