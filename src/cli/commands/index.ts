import type { Command } from "../command.js";
import { takingUrls } from "../network.js";
import { completions } from "./completions.js";
import { convert } from "./convert.js";
import { discover } from "./discover.js";
import { dump } from "./dump.js";
import { get } from "./get.js";
import { info } from "./info.js";
import { latency } from "./latency.js";
import { monitor } from "./monitor.js";
import { panic } from "./panic.js";
import { play } from "./play.js";
import { ports } from "./ports.js";
import { profiles } from "./profiles.js";
import { record } from "./record.js";
import { repl } from "./repl.js";
import { send } from "./send.js";
import { set } from "./set.js";
import { share } from "./share.js";
import { subscribe } from "./subscribe.js";
import { thru } from "./thru.js";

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
