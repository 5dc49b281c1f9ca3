import { homedir } from "node:os";
import { join } from "node:path";

const { XDG_STATE_HOME } = process.env;

/** Where the command line keeps what it remembers from one run to the next. */
export const stateFolder: string = join(XDG_STATE_HOME || join(homedir(), ".local/state"), "midiloom");
