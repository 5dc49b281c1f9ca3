import { badArgument } from "../../check.js";
import { MidiError } from "../../errors.js";
import { limits } from "../../limits.js";

/** A file's contents, as any of the usual ways of reading one gives them. */
export type FileBytes = Uint8Array | ArrayBufferLike;

export function checkFileSize(size: number): void {
  if (size <= limits.fileBytes) return;
  throw new MidiError("limit-exceeded", `The file is larger than the limit of ${limits.fileBytes / 2 ** 20} MiB`);
}

/** A plain view of the contents, which must be neither empty nor too large. */
export function viewOfFile(contents: FileBytes): Uint8Array {
  let bytes: Uint8Array;
  if (ArrayBuffer.isView(contents)) bytes = new Uint8Array(contents.buffer, contents.byteOffset, contents.byteLength);
  else if (contents instanceof ArrayBuffer || contents instanceof SharedArrayBuffer) bytes = new Uint8Array(contents);
  else throw badArgument("The contents of a file", "a Uint8Array or an ArrayBuffer", contents);
  if (bytes.length === 0) throw new MidiError("invalid-file", "The file is empty");
  checkFileSize(bytes.length);
  return bytes;
}

/** One character for each byte. */
export function latin1(bytes: Uint8Array, start = 0, end = bytes.length): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1", start, end);
}

/** What people find under the name of a MIDI file, by how it begins. */
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^PK[^ -~]{2}/, "a ZIP archive; unpack it first"],
  [/^(Rar!|7z\xbc\xaf|[^ -~]\x8b[^ -~])/, "a compressed archive; unpack it first"],
  [/^(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body|script|!--)/i, "an HTML page; the download may have failed"],
  [/^(\xef\xbb\xbf)?\s*<\?xml/, "an XML document, such as MusicXML"],
  [/^RIFF.{4}WAVE/s, "a WAV audio file"],
  [/^RIFF.{4}sfbk/s, "a SoundFont"],
  [/^FORM.{4}AIF[FC]/s, "an AIFF audio file"],
  [/^(ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb])/, "an MP3 audio file"],
  [/^OggS/, "an Ogg audio file"],
  [/^fLaC/, "a FLAC audio file"],
  [/^.{4}ftyp/s, "an MP4 audio or video file"],
  [/^[^ -~]{8}Mac OS X/, 'the "._" file that macOS leaves beside another; open the one without that prefix'],
  [/^%PDF/, "a PDF document"],
  [/^SMF2CLIP/, "a MIDI 2.0 clip file"],
  [/^version https:\/\/git-lfs/, "a Git LFS pointer; fetch the file with git lfs pull"],
];

/** The other kind of file that the bytes look like, if any. */
export function foreignKindOf(bytes: Uint8Array): string | undefined {
  const head = latin1(bytes, 0, 256);
  return SIGNATURES.find(([signature]) => signature.test(head))?.[1];
}
