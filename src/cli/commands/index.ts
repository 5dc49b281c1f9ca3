import type { Command } from "../command";
import { discover } from "./discover";
import { dump } from "./dump";
import { get } from "./get";
import { latency } from "./latency";
import { monitor } from "./monitor";
import { play } from "./play";
import { ports } from "./ports";
import { record } from "./record";
import { repl } from "./repl";
import { send } from "./send";
import { set } from "./set";
import { subscribe } from "./subscribe";

/** In the order in which help lists them. */
export const commands: readonly Command[] = [
  ports,
  play,
  dump,
  monitor,
  send,
  record,
  latency,
  discover,
  get,
  set,
  subscribe,
  repl,
];
