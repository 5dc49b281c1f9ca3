// "midiloom/worker": both workers and the native addon, as the one extra entry point of a bundled app.
// The engine finds the built file by this file's name. See docs/bundling.md.
import { setAddonLoader } from "./midi/backends/native/addon.js";
import { loadPrebuilt } from "./midi/backends/native/prebuilt.js";

// `require`, because a worker must be listening by the end of this script, and bytecode allows no top-level await.
const role = process.argv.at(-1);
if (role === "midiloom-midi") {
  setAddonLoader(loadPrebuilt);
  require("./midi/main.js");
} else if (role === "midiloom-scheduler") {
  require("./scheduler/main.js");
} else {
  throw new Error('"midiloom/worker" is an entry point for `bun build`, not a module to import. See docs/bundling.md.');
}
