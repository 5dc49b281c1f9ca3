const NON_REALTIME = 0x7e;
const ROLAND = 0x41;
const YAMAHA = 0x43;
const ROLAND_GS = 0x42;
const ROLAND_SET = 0x12;
const YAMAHA_XG = 0x4c;

/** Whether a SysEx is GM or GM2 System On, GM System Off, GS Reset, System Mode Set, XG System On or All Parameter Reset. */
export function isReset(bytes: Uint8Array): boolean {
  const holds = (...rest: number[]) => rest.every((byte, i) => bytes[3 + i] === byte);
  switch (bytes[1]) {
    case NON_REALTIME:
      return bytes.length === 6 && holds(0x09);
    case ROLAND:
      return holds(ROLAND_GS, ROLAND_SET, 0x40, 0, 0x7f) || holds(ROLAND_GS, ROLAND_SET, 0, 0, 0x7f);
    case YAMAHA:
      return bytes[2]! >> 4 === 1 && (holds(YAMAHA_XG, 0, 0, 0x7e) || holds(YAMAHA_XG, 0, 0, 0x7f));
    default:
      return false;
  }
}
