#!/usr/bin/env bun
import { run } from "./run.js";

// An explicit exit, since code typed into the shell may have left timers running.
process.exit(await run(process.argv.slice(2)));
