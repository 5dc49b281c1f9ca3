import type { RealtimeChoice } from "../../src/protocol/worker-api.js";
import type { Grant } from "./priority/grant.js";
import { raiseOnLinux } from "./priority/linux.js";
import { raiseOnMacOS } from "./priority/macos.js";
import { raiseOnWindows } from "./priority/windows.js";

/**
 * Asks the system to wake the calling thread promptly, and settles for what it gets. `stats()` shows the outcome.
 * `level` is the real-time priority on Linux; keep it below that of audio threads.
 */
export function raisePriority(realtime: RealtimeChoice, level: number): Grant {
  let grant: Grant | undefined;
  if (process.platform === "linux") grant = raiseOnLinux(realtime, level);
  if (process.platform === "darwin") grant = raiseOnMacOS(realtime !== false);
  if (process.platform === "win32") grant = raiseOnWindows(realtime !== false);
  return grant ?? { priority: "normal" };
}
