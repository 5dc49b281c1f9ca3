import { spyOn } from "bun:test";

/** The lines that `action` prints on standard error. */
export async function warningsOf(action: () => unknown): Promise<string[]> {
  const printed = spyOn(console, "error").mockImplementation(() => {});
  try {
    await action();
    return printed.mock.calls.map((call) => String(call.at(-1)));
  } finally {
    printed.mockRestore();
  }
}
