import { BadData, status } from "../errors.js";
import { parseJSON } from "../json.js";
import { peLimits } from "../limits.js";
import type { PEResponse } from "../response.js";
import { readList } from "../standard-resources.js";

/** Reads a list page by page. It also ends for a device that gives no total, or that ignores the page asked for. */
export async function* readPages(
  getPage: (offset: number) => Promise<PEResponse>,
  start: number,
  limit: number,
): AsyncGenerator<unknown[], void> {
  let previous: string | undefined;
  for (let offset = start; ; ) {
    const { header, decodedBody, bodyString } = await getPage(offset);
    const { totalCount } = header;
    const page = readList(parseJSON(decodedBody));
    if (totalCount === undefined && bodyString === previous) return;
    if (page.length === 0) {
      if (offset < (totalCount ?? 0)) throw new BadData(`the list stops at entry ${offset} of ${totalCount}`);
      return;
    }
    offset += page.length;
    if (offset - start > peLimits.listEntries) {
      throw new BadData(`the list goes on past the limit of ${peLimits.listEntries} entries`, status.tooLarge);
    }
    yield page;
    if (totalCount === undefined ? page.length !== limit : offset >= totalCount) return;
    previous = bodyString;
  }
}
