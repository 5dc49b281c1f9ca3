import { closeSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { resolve } from "node:path";
import { exists, saveAtomically, tryWritingBeside } from "../../atomic-file.js";
import { checkText } from "../../check.js";
import { MidiError, reasonOf } from "../../errors.js";
import { joined } from "../../sequence/file/byte-writer.js";
import { type FileParts, GrowingFile } from "../../sequence/take/growing-file.js";
import type { RecordedMessages } from "./recorded-messages.js";

/** With the time that a disk takes to answer, that keeps a loss under a second. */
const SAVE_EVERY_MS = 250;

/** Finds out before the take what would keep its backup from being written. */
export function checkBackupFile(path: string): void {
  checkText("backupFile", path);
  try {
    if (exists(path)) throw new Error("it exists already, and may hold an earlier take");
    tryWritingBeside(path);
  } catch (cause) {
    throw new MidiError("file-error", `Cannot back the take up to ${path}: ${reasonOf(cause)}`, { cause });
  }
}

interface BackupOptions {
  readonly path: string;
  readonly bpm: number;
  readonly startTime: number;
  report(error: MidiError): void;
}

/** Keeps what a recorder has heard on disk, in a file that can be played at any moment. It begins with the first message. */
export class TakeBackup {
  readonly #path: string;
  readonly #file: GrowingFile;
  readonly #startTime: number;
  readonly #recorded: RecordedMessages;
  readonly #report: (error: MidiError) => void;
  readonly #timer = setInterval(() => this.#save(), SAVE_EVERY_MS).unref();
  #added = 0;
  /** How much of the file's body is on disk, if the file is there. */
  #savedBytes: number | undefined;
  #isSettled = true;
  #isFailing = false;

  constructor(recorded: RecordedMessages, { path, bpm, startTime, report }: BackupOptions) {
    this.#startTime = startTime;
    this.#path = resolve(path);
    this.#file = new GrowingFile(/\.midi2$/i.test(path) ? "clip" : "smf", bpm);
    this.#recorded = recorded;
    this.#report = report;
  }

  close(): void {
    clearInterval(this.#timer);
    this.#save();
  }

  #save(): void {
    const events = this.#recorded.since(this.#added);
    if (events.length === 0 && this.#isSettled) return;
    this.#added += events.length;
    try {
      for (const event of events) this.#file.add(event, event.time - this.#startTime);
      this.#write(this.#file.endingAt(performance.now() - this.#startTime));
      // A held note grows longer with no message to say so.
      this.#isSettled = !this.#file.isHolding;
      this.#isFailing = false;
    } catch (cause) {
      const text = `Cannot back the take up to ${this.#path}: ${reasonOf(cause)}. Recording goes on`;
      if (!this.#isFailing) this.#report(new MidiError("file-error", text, { cause }));
      this.#isSettled = false;
      this.#isFailing = true;
    }
  }

  #write({ head, body, tail }: FileParts): void {
    const from = this.#savedBytes;
    if (from === undefined || !exists(this.#path)) {
      saveAtomically(this.#path, joined([head, body, tail]), false);
    } else {
      // What is saved of the body is never touched again, so a write that is cut off can harm only the newest events.
      const descriptor = openSync(this.#path, "r+");
      try {
        writeAt(descriptor, head.length + from, joined([body.subarray(from), tail]));
        writeAt(descriptor, 0, head);
        ftruncateSync(descriptor, head.length + body.length + tail.length);
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
    this.#savedBytes = body.length;
  }
}

function writeAt(descriptor: number, position: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; ) at += writeSync(descriptor, bytes, at, bytes.length - at, position + at);
}
