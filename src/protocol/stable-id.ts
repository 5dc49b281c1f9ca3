import { createHash } from "node:crypto";

/**
 * An id such as `keystage-3fa2c1b0` that depends only on its arguments.
 * Setup files and apps store these ids, so the derivation must never change.
 */
export function stableId(name: string, ...parts: string[]): string {
  const slug = name
    .toLowerCase()
    .match(/[a-z0-9]+/g)
    ?.slice(0, 2)
    .join("-")
    .slice(0, 20);
  const digest = createHash("sha256")
    .update(JSON.stringify([name, ...parts]))
    .digest("hex");
  return `${slug ?? "midi"}-${digest.slice(0, 8)}`;
}
