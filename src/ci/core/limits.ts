/** Bounds on what another device can make us hold or wait for. */
export const ciLimits = {
  devicesPerSource: 256,
  /** How many times a device may ask for more time in one transaction. */
  waits: 32,
  /** Profile replies or MIDI messages that answer one inquiry. */
  repliesPerInquiry: 65_536,
  /** The longest time-out, which is also the longest that `setTimeout` can wait. */
  timeoutMs: 2 ** 31 - 1,
} as const;
