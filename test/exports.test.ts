// What a release exports is kept for good: add to these lists with care, and never take from them.
import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { exports as entries } from "../package.json";
import { root } from "./support/needs";
import { exportsOf } from "./support/public-api";

const PINNED = {
  midiloom: {
    values: `
      ControllerAssembler MessageParser MidiError MpeReader MpeWriter MusicalClock PacketList SequenceBuilder
      TimecodeReader UmpAssembler activeSensing channelPressure clock clockContinue clockStart clockStop
      controlChange controlChange14 controllerName decodeMessage decodeUmp defineMessageType describeMessage
      describeUmp drumName encodeClipFile encodeMessage encodeMidiFile encodeUmp formatTimecode limits measureLatency messagesEqual
      msToTimecode noteName noteNumber noteOff noteOn nrpn openEngine parseMapping parseMessageText parseMidiFile
      parseSysexFile pitchBend polyPressure programChange programName quarterFrame readMidiFile rpn songPosition
      songSelect sysex systemReset timecodeToMs timedMessages tuneRequest ump`,
    types: `
      AssembledChange AssembledUmp BeatClock BeatClockOptions Client ClientEvents ClockEvent ClockView Connection
      ControlKind Cue CustomMessageType Device DeviceInit Driver DriverInit EncoderEncoding Endpoint
      EndpointSelector Engine EngineOptions Entity ExternalDeviceInit FileBytes FileWarning FollowTimecodeOptions FollowedClock
      FollowedClockEvents FollowedTimecode FollowedTimecodeEvents
      FrameRate FunctionBlockInit Input InputOptions JsonValue LatencyOptions LatencyReport LatencySample Lateness
      Loop MappedControl Mapping MappingItem MessageOf MessageType MetaEvent MidiErrorCode MidiFileOptions
      MidiMessage MidiObject MpeEvent MpeNote MpeVoice MpeZone NativeStatus NoteInit ObjectInit Output OutputOptions
      Packet ParameterChange Placement PlayOptions Player PlayerEvents Properties PropertyDump PropertyName Protocol
      ReceivedMessage ReceivedUmp RecordOptions Recorder SendOptions Sendable SentMessage SentUmp Sequence SequenceEvent SequenceNote
      Stats SysexOptions TempoMap ThreadPriority Thru ThruOptions Timecode TimecodeReading TimedMessage UmpEndpoint UmpMessage
      UmpOf UmpSendable VirtualDestination VirtualOptions VirtualSource`,
  },
  "midiloom/ci": {
    values: `
      CIError CIManager ComputedResource EngineTransport InMemoryResource ListResource LoopbackTransport PEError
      PEManager PEResponder StaticResource TransportError applyPartial inspectCIMessage`,
    types: `
      CIAddress CIDevice CIErrorCode CIEvents CIManagerOptions CIMessageInfo ChannelInfo DeviceHandle DeviceIdentity
      DeviceInfo DeviceTarget EngineTransportOptions GetOptions HostedProfile MessageReport MessageReporter NakDetails
      PECapabilities PEEncoding PEErrorCode PEErrorOptions PEHeader PELink PEManagerOptions PENotification
      PEResource PEResponderOptions PEResponse PESubscription ProfileChange ProfileData ProfileDefinition ProfileId
      ProfileOptions ProfileState ProgramInfo ReceivedData ReportKind ReportRequest RequestOptions ResourceChange
      ResourceInfo ResourceOptions ResourceReader ResourceRequest ResourceSettings SetOptions StandardSchema
      Transport TransportEndpoint TransportErrorCode WithSchema WritableSettings`,
  },
  "midiloom/network": {
    values: "NetworkError browse connect listen",
    types: `
      AcceptRule BrowseOptions ConnectOptions FoundPeer HostEvents ListenOptions NetworkHost NetworkProtocol
      NetworkSession Peer SessionEvents SessionStats`,
  },
  "midiloom/testing": {
    values: "MockDevice MockTransport",
    types: `
      MockDeviceOptions MockFaults MockQuirks SentData`,
  },
  "midiloom/web-midi": {
    values: "requestMIDIAccess",
    types: `
      MIDIAccess MIDIConnectionEvent MIDIInput MIDIInputMap MIDIMessageEvent MIDIOptions MIDIOutput MIDIOutputMap
      MIDIPort`,
  },
};

const names = (list: string) => list.trim().split(/\s+/);
const fileOf = (entry: string): string => entries[entry.replace("midiloom", ".")].types;
const found = await exportsOf(Object.keys(PINNED).map(fileOf));

describe.each(Object.entries(PINNED).map(([entry, pinned], index) => [entry, pinned, found[index]!] as const))(
  "%s",
  (entry, { values, types }, exported) => {
    test("exports these values and these types", async () => {
      const atRunTime = Object.keys(await import(join(root, fileOf(entry))));
      const onlyTypes = exported.map(({ name }) => name).filter((name) => !atRunTime.includes(name));
      expect(atRunTime.sort()).toEqual(names(values));
      expect(onlyTypes.sort()).toEqual(names(types));
    });

    test("has a doc comment on each", () => {
      expect(exported.filter(({ documented }) => !documented)).toEqual([]);
    });
  },
);

test("no name is exported twice", () => {
  const all = found.flat().map(({ name }) => name);
  expect(all.filter((name, index) => all.indexOf(name) !== index)).toEqual([]);
});

test("the package has no other entries than these, its worker and its manifest", () => {
  expect(Object.keys(entries)).toEqual([
    ".",
    "./ci",
    "./network",
    "./testing",
    "./web-midi",
    "./worker",
    "./package.json",
  ]);
});
