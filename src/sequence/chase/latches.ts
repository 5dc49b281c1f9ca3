import { Controller } from "../../message/controller-numbers.js";
import { ParameterSelection } from "../../message/controls/parameter-selection.js";

/** The value of a bank that no message has selected. */
export const UNSET = -1;

/** What a channel holds for later messages: the bank for a program change, and the parameter for data entry. */
export class Latches extends ParameterSelection {
  bankMsb = UNSET;
  bankLsb = UNSET;
  /** A SoundFont synth keeps the last data entry LSB, and joins it to the next MSB, of whichever parameter. */
  dataLsb = 0;
  /** It also adds up NRPN LSBs, until an NRPN MSB or data entry. Whether it has begun to. */
  isAdding = false;

  /** Takes any control change. Returns whether it does nothing but select. */
  override follow(controller: number, value: number): boolean {
    const selects = super.follow(controller, value);
    if (selects) this.isAdding = controller === Controller.nrpnLsb || (this.isAdding && this.kind === "rpn");
    else if (controller === Controller.dataEntryMsb) this.isAdding &&= this.kind === "rpn";
    else if (controller === Controller.dataEntryLsb) this.dataLsb = value;
    else if (controller === Controller.resetControllers) this.dataLsb = 0;
    else if (controller === Controller.bankMsb) this.bankMsb = value;
    else if (controller === Controller.bankLsb) this.bankLsb = value;
    return selects || controller === Controller.bankMsb || controller === Controller.bankLsb;
  }
}

export function copyLatches(latches: readonly Latches[] | undefined): Latches[] {
  return Array.from({ length: 16 }, (_, channel) => Object.assign(new Latches(), latches?.[channel]));
}
