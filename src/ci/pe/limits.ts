/** Bounds of Property Exchange. Those that MIDI-CI shares are in `ciLimits`. */
export const peLimits = {
  /** The default for one body, as sent and once inflated. */
  bodyBytes: 16 * 1024 * 1024,
  /** Chunk numbers have 14 bits. */
  chunks: 0x3fff,
  /** The longest chunk that we send, whatever the peer accepts: on a DIN cable it takes 1.3 s of a 3 s time-out. */
  chunkBytes: 4096,
  /** Requests that wait for one device. */
  queuedRequests: 100_000,
  /** Requests from all devices together that are half received or not yet answered. */
  openRequests: 64,
  subscriptionsPerDevice: 256,
  /** Entries of a list that is read page by page. */
  listEntries: 1_000_000,
  /** Characters in a resource name or a `resId`. */
  nameLength: 36,
} as const;
