import {
  type CIManagerOptions,
  PEManager,
  type PEManagerOptions,
  PEResponder,
  type PEResponderOptions,
} from "../../../src/ci";
import { ascii, type Framing, frame, paired, scripted, THEM, u14 } from "../rig";

export const OK = '{"status":200}';

interface ChunkFields extends Framing {
  readonly header?: string;
  readonly data?: string | Iterable<number>;
  readonly number?: number;
  readonly count?: number;
}

/** A chunk from the device. */
export function chunk(subId: number, id: number, fields: ChunkFields): Uint8Array {
  const { header = "", data = "", number = 1, count = 1 } = fields;
  const body = typeof data === "string" ? ascii(data) : [...data];
  return frame(
    subId,
    [id, ...u14(header.length), ...ascii(header), ...u14(count), ...u14(number), ...u14(body.length), ...body],
    fields,
  );
}

export const getReply = (id: number, data: string, header = OK) => chunk(0x35, id, { header, data });

/** The parts of a chunk that we sent. */
export function parts(message: Uint8Array | undefined) {
  if (!message) throw new Error("Nothing was sent");
  const at = (offset: number) => message[offset]! | (message[offset + 1]! << 7);
  const text = (start: number, end: number) => String.fromCharCode(...message.subarray(start, end));
  const after = 17 + at(15);
  return {
    subId: message[4]!,
    id: message[14]!,
    header: text(17, after),
    count: at(after),
    number: at(after + 2),
    data: text(after + 6, -1),
  };
}

/** A manager that has already learnt the capabilities of a device that the test plays. */
export async function asking(options: PEManagerOptions = {}, { version = 2, simultaneous = 4, maxSysEx = 512 } = {}) {
  const rig = scripted();
  const pe = new PEManager(rig.ci, options);
  await rig.meet({ version, maxSysEx });
  const capabilities = pe.getCapabilities(THEM);
  await rig.hear(frame(0x31, [simultaneous, 0, 0], { version }));
  await capabilities;
  return { ...rig, pe };
}

/** A responder whose initiator the test plays. */
export async function serving(options: PEResponderOptions = {}, { version = 2, maxSysEx = 512 } = {}) {
  const rig = scripted();
  const responder = new PEResponder(rig.ci, options);
  await rig.meet({ version, maxSysEx });
  const ask = async (subId: number, header: string, data: ChunkFields["data"] = "") =>
    parts((await rig.hear(chunk(subId, 5, { header, data }))).find((message) => message[4] === subId + 1));
  return { ...rig, responder, ask };
}

/** Our manager and our responder. */
export async function connected(deviceOptions: CIManagerOptions = {}, options: PEManagerOptions = {}) {
  const rig = await paired(deviceOptions);
  return { ...rig, pe: new PEManager(rig.host, options), responder: new PEResponder(rig.device) };
}

/** A Standard Schema that accepts numbers up to 127. */
export const sevenBitSchema = {
  "~standard": {
    version: 1,
    vendor: "test",
    validate: (value: unknown) =>
      typeof value === "number" && value <= 127
        ? { value }
        : { issues: [{ message: "too loud", path: [{ key: "level" }] }] },
  },
};
