import type { MidiError } from "../errors.js";
import type { MappedControl } from "../message/controls/match-control.js";
import type { MidiMessage } from "../message/message.js";
import type { UmpMessage } from "../message/ump/message.js";
import type { Endpoint, MidiObject } from "./model/objects.js";
import type { PropertyName } from "./model/properties.js";

/** A message that arrived at an input. Other listeners get the same `message` and `bytes`: do not change them. */
export interface ReceivedMessage {
  readonly message: MidiMessage;
  readonly bytes: Uint8Array;
  /** When it reached the MIDI worker, however late it is read. */
  readonly time: number;
  /** Where it came from. For a virtual destination, which cannot know its senders, the destination itself. */
  readonly source: Endpoint;
  /** What was given to `connect` for that source. */
  readonly context: unknown;
  /** What it did to a control of the input's `mapping`. */
  readonly control: MappedControl | undefined;
}

/** One packet that arrived at an input. Other listeners get the same `message` and `words`: do not change them. */
export interface ReceivedUmp extends Pick<ReceivedMessage, "time" | "source" | "context"> {
  readonly message: UmpMessage;
  readonly words: Uint32Array;
}

/** One packet that was written. */
export interface SentUmp extends Pick<SentMessage, "time" | "destination"> {
  readonly message: UmpMessage;
  readonly words: Uint32Array;
}

/** A message that was written, by any output, player or thru connection. */
export interface SentMessage {
  readonly message: MidiMessage;
  readonly bytes: Uint8Array;
  readonly time: number;
  /** Where it went; for a virtual source, the source itself. */
  readonly destination: Endpoint;
}

/** What `on` can listen for on an engine or a client. */
export interface ClientEvents {
  /** An object was created, plugged in, or came back. */
  added: MidiObject;
  /** An object was disposed of or unplugged. */
  removed: MidiObject;
  /** A property was set or removed. */
  propertyChanged: { readonly object: MidiObject; readonly property: PropertyName };
  /** Follows each group of the three above. */
  setupChanged: undefined;
  /** A thru connection was created or closed. */
  thruChanged: undefined;
  /** A message went out, from any output, player or thru connection. A packet comes as its MIDI 1.0 form. */
  sent: SentMessage;
  /** Something went wrong outside any call. With no listener, it is printed to standard error. */
  error: MidiError;
}

/** `ClientEvents` gains no keys, since an app may have a table of them all. */
export interface EngineEvents extends ClientEvents {
  sentUmp: SentUmp;
}

export const CLIENT_EVENTS: readonly (keyof EngineEvents)[] = [
  "added",
  "removed",
  "propertyChanged",
  "setupChanged",
  "thruChanged",
  "sent",
  "sentUmp",
  "error",
];
