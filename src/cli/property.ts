import { type DeviceTarget, type GetOptions, PEError, type PEManager, type PEResponse } from "../ci/index.js";
import { Failure } from "./command.js";

const BAD_REQUEST = 400;

/** A property's value, or its bytes if it is not JSON. A list comes whole unless `options` ask for one page. */
export async function readProperty(
  pe: PEManager,
  resource: string,
  device: DeviceTarget,
  options: GetOptions,
): Promise<unknown> {
  const readPages = async () => (await Array.fromAsync(pe.pages(resource, device, options))).flat();
  const whole = options.limit === undefined;
  if (whole && options.offset !== undefined) return readPages();
  const response = await pe.get(resource, device, options);
  // Some devices hand out a list only in pages, and others stop after the first without being asked to.
  if (whole && response.status === BAD_REQUEST) {
    return readPages().catch((thrown) =>
      Promise.reject(thrown instanceof PEError ? refusal(resource, response) : thrown),
    );
  }
  const value = valueIn(checkAccepted(resource, response));
  return whole && Array.isArray(value) && value.length < (response.header.totalCount ?? 0) ? readPages() : value;
}

export function checkAccepted(resource: string, response: PEResponse): PEResponse {
  if (response.isSuccess) return response;
  throw refusal(resource, response);
}

function refusal(resource: string, { status, header }: PEResponse): Failure {
  return new Failure(
    `The device refused ${resource} with status ${status}${header.message ? `: ${header.message}` : ""}`,
  );
}

function valueIn({ header, bodyString, decodedBody }: PEResponse): unknown {
  if (header.mediaType !== undefined && !/json/i.test(header.mediaType)) return decodedBody;
  try {
    return JSON.parse(bodyString ?? "");
  } catch {
    return decodedBody;
  }
}

/** Bytes as JSON shows them everywhere else: a list of numbers. */
export function jsonOf(value: unknown): unknown {
  return value instanceof Uint8Array ? [...value] : value;
}
