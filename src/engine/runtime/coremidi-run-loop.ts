import { CORE_FOUNDATION, constantOf, loadClientCalls } from "../../coremidi-client.js";
import { systemCalls } from "../../system-calls.js";

const RUN_EVERY_MS = 250;

let runLoop: (() => void) | undefined;

/**
 * CoreMIDI updates a process's list of ports only from the run loop of the thread that made its first client.
 * A MIDI worker ends with its engine, so this thread makes that client, for good. Call it before a worker reaches
 * the system's ports; the loop is then run until the returned function is called.
 */
export function followCoreMidi(): () => void {
  if (process.platform === "darwin") runLoop ??= makeFirstClient();
  if (!runLoop) return () => {};
  runLoop();
  const timer = setInterval(runLoop, RUN_EVERY_MS).unref();
  return () => clearInterval(timer);
}

function makeFirstClient(): (() => void) | undefined {
  const loop = systemCalls(CORE_FOUNDATION, { CFRunLoopRunInMode: { args: ["u64", "f64", "bool"], returns: "i32" } });
  const mode = constantOf(CORE_FOUNDATION, "kCFRunLoopDefaultMode");
  if (!loop || !mode || loadClientCalls()?.createClient().status !== 0) return undefined;
  return () => void loop.CFRunLoopRunInMode(mode, 0, false);
}
