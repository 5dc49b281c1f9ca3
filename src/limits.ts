const MEBIBYTE = 1024 * 1024;

/** Past these, midiloom refuses with `limit-exceeded` or `queue-full`, or counts what it drops. */
export const limits = Object.freeze({
  /** Size of a MIDI file. */
  fileBytes: 256 * MEBIBYTE,
  /** Events in one sequence. */
  sequenceEvents: 50_000_000,
  /** Size of one SysEx message, F0 and F7 included. */
  sysexBytes: 16 * MEBIBYTE,
  /** Messages sent and not yet written, in one engine. A SysEx counts once more for every 32 bytes. */
  queuedMessages: 4_000_000,
  /** Received messages that wait for a blocked main thread, counted in the same way. */
  undeliveredMessages: 2_000_000,
  /** Received messages that wait for one `for await` loop. */
  unreadMessages: 65_536,
});
