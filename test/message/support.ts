import { expect } from "bun:test";
import { MidiError, type MidiErrorCode } from "../../src/errors";
import { controlChange } from "../../src/message";

export function expectError(action: () => unknown, code: MidiErrorCode, text: string): void {
  let thrown: unknown;
  try {
    action();
  } catch (error) {
    thrown = error;
  }
  expect(thrown).toBeInstanceOf(MidiError);
  expect(thrown).toMatchObject({ code, message: expect.stringContaining(text) });
}

export const cc = (controller: number, value: number, channel = 0) => controlChange({ channel, controller, value });
