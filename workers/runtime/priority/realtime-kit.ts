import { forceBreaks } from "./forced-breaks.js";
import { linuxCall } from "./linux-calls.js";

const SERVICE = "org.freedesktop.RealtimeKit1";
const PATH = "/org/freedesktop/RealtimeKit1";
const PROPERTIES = "org.freedesktop.DBus.Properties";
const ANSWER_WITHIN_MS = 2000;
const RLIMIT_RTTIME = 15;
/** A thread's time is counted in ticks of up to 10 ms, so under a lower limit a break could come too late. */
const LEAST_LIMIT_US = 100_000;
const BREAKS_WITHIN_LIMIT = 4;

type Argument = readonly [type: keyof typeof SIGNATURES, value: string | number];
const SIGNATURES = { string: "s", uint32: "u", uint64: "t" };

/**
 * Real-time priority from RealtimeKit, the service that gives it to desktop users. Its price is a limit that binds
 * the process and its children for good: if a real-time thread runs for 200 ms without sleeping, the kernel kills the
 * process. So each thread is first made to take breaks.
 */
export class RealtimeKit {
  readonly #breakEveryUs: number;

  /** Undefined if the service is missing or refuses. It blocks until the answer has come. */
  static raiseThisThread(priority: number): RealtimeKit | undefined {
    const answer = ask(call(PROPERTIES, "Get", ["string", SERVICE], ["string", "RTTimeUSecMax"]));
    const mostUs = /(\d+)\s*$/.exec(answer ?? "")?.[1];
    const limitUs = mostUs && limitRunningTime(Number(mostUs));
    if (!limitUs) return undefined;
    const [thread, breakEveryUs] = [linuxCall("gettid"), limitUs / BREAKS_WITHIN_LIMIT];
    const granted = forceBreaks(thread, breakEveryUs) && ask(request(thread, priority)) !== undefined;
    return granted ? new RealtimeKit(breakEveryUs) : undefined;
  }

  private constructor(breakEveryUs: number) {
    this.#breakEveryUs = breakEveryUs;
  }

  /** For another thread of this process. Music may be playing by now, so nothing waits for the answer. */
  raiseSoon(thread: number, priority: number): void {
    if (!forceBreaks(thread, this.#breakEveryUs)) return;
    try {
      Bun.spawn(request(thread, priority), { stdout: "ignore", stderr: "ignore" });
    } catch {
      // It keeps the priority that it has.
    }
  }
}

/** Lowers the process's limit to `mostUs`. Gives the time after which the kernel will act, if we can keep to that. */
function limitRunningTime(mostUs: number): number | undefined {
  const limits = new BigUint64Array(2);
  if (linuxCall("prlimit", 0, RLIMIT_RTTIME, null, limits) !== 0) return undefined;
  const lowered = Array.from(limits, (limit) => Math.min(Number(limit), mostUs));
  const [softUs = 0] = lowered;
  if (softUs < LEAST_LIMIT_US) return undefined;
  return linuxCall("prlimit", 0, RLIMIT_RTTIME, BigUint64Array.from(lowered, BigInt), null) === 0 ? softUs : undefined;
}

function request(thread: number, priority: number): string[] {
  return call(SERVICE, "MakeThreadRealtimeWithPID", ["uint64", process.pid], ["uint64", thread], ["uint32", priority]);
}

/** The command that calls a method of the service. A system has D-Bus's own tool, or systemd's, or both. */
function call(face: string, method: string, ...args: Argument[]): string[] {
  if (Bun.which("dbus-send")) {
    const typed = args.map(([type, value]) => `${type}:${value}`);
    return ["dbus-send", "--system", "--print-reply", `--dest=${SERVICE}`, PATH, `${face}.${method}`, ...typed];
  }
  const signature = args.map(([type]) => SIGNATURES[type]).join("");
  return ["busctl", "--system", "call", SERVICE, PATH, face, method, signature, ...args.map(([, value]) => `${value}`)];
}

function ask(command: string[]): string | undefined {
  try {
    const { success, stdout } = Bun.spawnSync(command, { stderr: "ignore", timeout: ANSWER_WITHIN_MS });
    return success ? stdout.toString() : undefined;
  } catch {
    return undefined;
  }
}
