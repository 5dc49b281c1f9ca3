import type { Command } from "../command";
import { takingUrls } from "../network";
import { completions } from "./completions";
import { convert } from "./convert";
import { discover } from "./discover";
import { dump } from "./dump";
import { get } from "./get";
import { info } from "./info";
import { latency } from "./latency";
import { monitor } from "./monitor";
import { panic } from "./panic";
import { play } from "./play";
import { ports } from "./ports";
import { profiles } from "./profiles";
import { record } from "./record";
import { repl } from "./repl";
import { send } from "./send";
import { set } from "./set";
import { share } from "./share";
import { subscribe } from "./subscribe";
import { thru } from "./thru";

/** In the order in which help lists them. */
export const commands: readonly Command[] = [
  ports,
  play,
  info,
  dump,
  convert,
  monitor,
  send,
  thru,
  share,
  panic,
  record,
  latency,
  discover,
  profiles,
  get,
  set,
  subscribe,
  repl,
  completions(() => commands),
].map(takingUrls);
