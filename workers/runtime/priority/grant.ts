import type { ThreadPriority } from "../../../src/protocol/worker-api.js";

/** What the system gave a thread. */
export interface Grant {
  readonly priority: ThreadPriority;
  /** Gives back what would outlive the thread. */
  readonly release?: () => void;
  /** Calls `start`, and asks the same for the thread that it starts, if any. */
  readonly raiseStartedThread?: (start: () => void) => void;
}
