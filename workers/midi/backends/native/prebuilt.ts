import { existsSync } from "node:fs";
import { reasonOf } from "../../../../src/errors.js";
import { type Addon, addonOf, type Binding } from "./addon.js";

/**
 * Loads the addon in a bundled app. The package's own loader works out a path at run time, which a bundler cannot
 * follow, and its `exports` hide the binaries. So each is named here by a literal path, in both places where an
 * installer may put the package. The bundler copies those that exist, and forgives the others inside a `try`.
 */
export function loadPrebuilt(): Addon {
  const musl = process.platform === "linux" && existsSync("/etc/alpine-release");
  const system = `${process.platform}-${process.arch}${musl ? "-musl" : ""}`;
  const binding = fromInside(system) ?? fromBeside(system);
  if (!binding) throw new Error(`the bundle holds no binary for ${system}`);
  return addonOf(binding);
}

function fromInside(system: string): Binding | undefined {
  try {
    switch (system) {
      case "darwin-arm64":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-darwin-arm64/node-napi-v7.node");
      case "darwin-x64":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-darwin-x64/node-napi-v7.node");
      case "linux-arm64":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-linux-arm64/node-napi-v7.node");
      case "linux-x64":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-linux-x64/node-napi-v7.node");
      case "linux-x64-musl":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-linux-x64-musl/node-napi-v7.node");
      case "win32-arm64":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-win32-arm64/node-napi-v7.node");
      case "win32-x64":
        return require("../../../../node_modules/@julusian/midi/prebuilds/midi-win32-x64/node-napi-v7.node");
    }
  } catch (thrown) {
    if (!isAbsent(thrown)) throw thrown;
  }
  return undefined;
}

function fromBeside(system: string): Binding | undefined {
  try {
    switch (system) {
      case "darwin-arm64":
        return require("../../../../../@julusian/midi/prebuilds/midi-darwin-arm64/node-napi-v7.node");
      case "darwin-x64":
        return require("../../../../../@julusian/midi/prebuilds/midi-darwin-x64/node-napi-v7.node");
      case "linux-arm64":
        return require("../../../../../@julusian/midi/prebuilds/midi-linux-arm64/node-napi-v7.node");
      case "linux-x64":
        return require("../../../../../@julusian/midi/prebuilds/midi-linux-x64/node-napi-v7.node");
      case "linux-x64-musl":
        return require("../../../../../@julusian/midi/prebuilds/midi-linux-x64-musl/node-napi-v7.node");
      case "win32-arm64":
        return require("../../../../../@julusian/midi/prebuilds/midi-win32-arm64/node-napi-v7.node");
      case "win32-x64":
        return require("../../../../../@julusian/midi/prebuilds/midi-win32-x64/node-napi-v7.node");
    }
  } catch (thrown) {
    if (!isAbsent(thrown)) throw thrown;
  }
  return undefined;
}

/** As opposed to present but unable to load, as without libasound. */
function isAbsent(thrown: unknown): boolean {
  return /^Cannot (require|find) module/.test(reasonOf(thrown));
}
