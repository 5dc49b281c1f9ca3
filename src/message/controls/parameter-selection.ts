import { Controller, NULL_PARAMETER } from "../controller-numbers.js";

/** The RPN or NRPN that data entry on one channel goes to. */
export class ParameterSelection {
  kind: "rpn" | "nrpn" = "rpn";
  rpn = NULL_PARAMETER;
  nrpn = NULL_PARAMETER;

  /** `NULL_PARAMETER` while none is selected. */
  get parameter(): number {
    return this[this.kind];
  }

  /** Takes any control change. Returns whether it is one of the four that select. */
  follow(controller: number, value: number): boolean {
    if (controller === Controller.resetControllers) this.rpn = this.nrpn = NULL_PARAMETER;
    if (controller < Controller.nrpnLsb || controller > Controller.rpnMsb) return false;
    const shift = controller === Controller.rpnMsb || controller === Controller.nrpnMsb ? 7 : 0;
    this.kind = controller >= Controller.rpnLsb ? "rpn" : "nrpn";
    this[this.kind] = (this.parameter & ~(127 << shift)) | (value << shift);
    return true;
  }
}
