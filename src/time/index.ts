export { type ClockView, MusicalClock } from "./musical-clock";
