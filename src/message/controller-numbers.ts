/** The controllers that midiloom itself acts on. */
export const Controller = {
  bankMsb: 0,
  modulation: 1,
  dataEntryMsb: 6,
  volume: 7,
  balance: 8,
  pan: 10,
  expression: 11,
  bankLsb: 32,
  modulationLsb: 33,
  dataEntryLsb: 38,
  sustain: 64,
  sostenuto: 66,
  soft: 67,
  hold2: 69,
  firstSound: 70,
  lastSound: 79,
  portamentoControl: 84,
  velocityPrefix: 88,
  reverb: 91,
  dataIncrement: 96,
  dataDecrement: 97,
  nrpnLsb: 98,
  nrpnMsb: 99,
  rpnLsb: 100,
  rpnMsb: 101,
  allSoundOff: 120,
  resetControllers: 121,
  localControl: 122,
  allNotesOff: 123,
  omniOff: 124,
  omniOn: 125,
  mono: 126,
  poly: 127,
} as const;

/** Controllers 0-31 have their low seven bits this many controllers further up. */
export const LSB_OFFSET = 32;

/** Selecting this RPN or NRPN selects nothing. */
export const NULL_PARAMETER = 16383;

/** The pedals that must be let go when the music stops. */
export const PEDALS: readonly number[] = [Controller.sustain, Controller.sostenuto, Controller.soft, Controller.hold2];
