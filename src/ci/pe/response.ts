import { decodeBody, encodingNamed } from "./encoding.js";
import { BadData, PEError } from "./errors.js";
import { type PEHeader, parseHeader } from "./json.js";

/** A device's answer, whatever its status. */
export interface PEResponse {
  /** As in HTTP: 200 is done, 404 is no such resource. */
  readonly status: number;
  readonly header: PEHeader;
  /** The body as it travelled. */
  readonly body: Uint8Array;
  /** The body with Mcoded7 and zlib undone, where the header names them. */
  readonly decodedBody: Uint8Array;
  /** `decodedBody` as text, or undefined if it is not UTF-8. */
  readonly bodyString: string | undefined;
  /** True for a status from 200 to 299. */
  readonly isSuccess: boolean;
  /** True for a status of 300 or more. */
  readonly isError: boolean;
  /** Set in the answer to `subscribe`. */
  readonly subscribeId: string | undefined;
}

export function readResponse(headerBytes: Uint8Array, body: Uint8Array, maxBodyBytes: number): PEResponse {
  const header = parseHeader(headerBytes);
  const { status, subscribeId } = header;
  if (status === undefined) throw new BadData("the reply has no status");
  const decodedBody = body.length === 0 ? body : decodeBody(body, encodingNamed(header.mutualEncoding), maxBodyBytes);
  const isSuccess = status >= 200 && status < 300;
  const bodyString = textOf(decodedBody);
  return { status, header, body, decodedBody, bodyString, isSuccess, isError: status >= 300, subscribeId };
}

export function checkSuccess(response: PEResponse, resource: string): PEResponse {
  const { status, header, isSuccess } = response;
  if (isSuccess) return response;
  const message = `${resource}: the device answered ${status}${header.message ? ` (${header.message})` : ""}`;
  throw new PEError("device-error", message, { resource, status });
}

function textOf(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
