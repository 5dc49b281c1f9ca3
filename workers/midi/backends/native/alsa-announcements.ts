import { closeSync, constants, openSync } from "node:fs";
import { openLibc } from "../../../../src/libc.js";

const SEQUENCER = "/dev/snd/seq";
const O_CLOEXEC = 0x80000;
/** The sequencer's requests. Each number holds the size of its record. */
const CLIENT_ID = 0x80045301;
const GET_CLIENT_INFO = 0xc0bc5310;
const SET_CLIENT_INFO = 0x40bc5311;
const CREATE_PORT = 0xc0a85320;
const SUBSCRIBE_PORT = 0x40505330;
const CLIENT_NAME_AT = 8;
const PORT_NAME_AT = 2;
const CAPABILITY_AT = 68;
/** It can be written, but no other program may connect to it, so none lists it. */
const WRITABLE_AND_HIDDEN = 0x82;
/** The client and port that announce. */
const SYSTEM_ANNOUNCE = [0, 1];

/** Hears from ALSA's sequencer whenever a client, a port or a connection comes or goes. RtMidi passes none of that on. */
export class AlsaAnnouncements {
  readonly #changed: () => void;
  #descriptor: number | undefined;
  #reader: { cancel(): Promise<void> } | undefined;

  constructor(changed: () => void) {
    this.#changed = changed;
    this.#descriptor = subscribe();
    void this.#listen();
  }

  /** False if the sequencer refused, or has failed since. */
  get working(): boolean {
    return this.#descriptor !== undefined;
  }

  close(): void {
    if (this.#descriptor === undefined) return;
    // The stream has a copy of the descriptor, which Bun closes a moment later on another thread.
    this.#reader?.cancel().catch(() => {});
    closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  async #listen(): Promise<void> {
    while (this.#descriptor !== undefined) {
      // An overflow ends the stream, but not the subscription. What it lost, the next listing shows.
      const overflowed = await this.#read(this.#descriptor).catch((thrown) => thrown?.code === "ENOSPC");
      if (!this.working) return;
      if (!overflowed) this.close();
      this.#changed();
    }
  }

  /** Only that something came matters: the ports are listed afresh in any case. */
  async #read(descriptor: number): Promise<void> {
    const reader = Bun.file(descriptor).stream().getReader();
    this.#reader = reader;
    while (!(await reader.read()).done) this.#changed();
  }
}

/** Gives the descriptor of a new client, to which the announcements come. */
function subscribe(): number | undefined {
  let descriptor: number;
  try {
    descriptor = openSync(SEQUENCER, constants.O_RDWR | constants.O_NONBLOCK | O_CLOEXEC);
  } catch {
    return undefined;
  }
  const libc = openLibc({ ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" } });
  const ask = (request: number, record: Buffer): boolean => libc?.ioctl(descriptor, request, record) === 0;
  const recordFor = (request: number): Buffer => Buffer.alloc((request >> 16) & 0x3fff);

  const client = recordFor(GET_CLIENT_INFO);
  if (ask(CLIENT_ID, client) && ask(GET_CLIENT_INFO, client)) {
    client.write("midiloom\0", CLIENT_NAME_AT);
    ask(SET_CLIENT_INFO, client);
    const port = recordFor(CREATE_PORT);
    port[0] = client.readInt32LE();
    port.write("Announcements", PORT_NAME_AT);
    port.writeUint32LE(WRITABLE_AND_HIDDEN, CAPABILITY_AT);
    if (ask(CREATE_PORT, port)) {
      const subscription = recordFor(SUBSCRIBE_PORT);
      subscription.set([...SYSTEM_ANNOUNCE, ...port.subarray(0, 2)]);
      if (ask(SUBSCRIBE_PORT, subscription)) return descriptor;
    }
  }
  closeSync(descriptor);
  return undefined;
}
