import { openLibc } from "../../../../src/libc.js";
import { systemCalls } from "../../../../src/system-calls.js";

/** By default the system keeps 256 datagrams for a socket: four milliseconds' worth on a full stage. */
const BUFFER_BYTES = Int32Array.of(4 * 1024 * 1024);
const [SOL_SOCKET, SO_RCVBUF] = process.platform === "linux" ? [1, 8] : [0xffff, 0x1002];

type SetOption = (socket: number, level: number, name: number, value: Int32Array, bytes: number) => number;

let setOption: SetOption | undefined;

/** Bun has no call for this. Where it fails, the socket works with the buffer that it has. */
export function enlargeReceiveBuffer(socket: object): void {
  setOption ??= load();
  if ("fd" in socket && typeof socket.fd === "number") setOption(socket.fd, SOL_SOCKET, SO_RCVBUF, BUFFER_BYTES, 4);
}

function load(): SetOption {
  const setsockopt = { args: ["i64", "i32", "i32", "ptr", "u32"], returns: "i32" } as const;
  const calls = process.platform === "win32" ? systemCalls("ws2_32.dll", { setsockopt }) : openLibc({ setsockopt });
  return calls?.setsockopt ?? (() => -1);
}
