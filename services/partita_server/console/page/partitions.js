// A space's partitions in order, each marked by its state. The pointer or the keyboard chooses one.

import { byId, setText } from "./dom.js";
import { Sheet } from "./marks.js";
import { describePartition } from "./model.js";

const HINT =
  "Choose a partition, with the pointer or the arrow keys, to see its copies. N goes to the next that is not in place.";
const SMALLEST_PART = 0.25;

const picker = byId("partitions");
let shown = { places: [], index: -1, sheet: null };

export function drawPartitions(space, chosen, palette) {
  const { places } = space;
  const width = picker.clientWidth;
  const pitch = Math.max(7, Math.min(22, Math.floor(Math.sqrt((width * 80) / Math.max(1, places.length)))));
  const sheet = new Sheet(picker.firstElementChild, palette, width, places.length, pitch);
  const measure = byId("shading").value;
  const most = Math.max(0, ...places.map((place) => place[measure]));
  places.forEach((place, index) => {
    // It is the mark's area that grows with the amount.
    const part = most ? Math.max(SMALLEST_PART, Math.sqrt(place[measure] / most)) : SMALLEST_PART;
    sheet.ground(index);
    sheet.mark(index, place.state, place.state === "in place" ? part : 1);
  });
  shown = { places, index: places.indexOf(chosen), sheet };
  if (chosen) sheet.frame(shown.index);
  setText(byId("chosen"), chosen ? describePartition(chosen) : HINT);
  picker.setAttribute("aria-valuemax", Math.max(0, places.length - 1));
  picker.setAttribute("aria-valuenow", Math.max(0, shown.index));
  // Without the figures that change all the time, which a screen reader would keep reading out.
  picker.setAttribute("aria-valuetext", chosen ? describePartition(chosen, false) : "none chosen");
}

function indexAfter(key) {
  const { places, index, sheet } = shown;
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -sheet.columns, ArrowDown: sheet.columns };
  if (key in steps) return index < 0 ? 0 : Math.max(0, Math.min(places.length - 1, index + steps[key]));
  if (key !== "n") return { Home: 0, End: places.length - 1, Escape: -1 }[key];
  const unsettled = places.flatMap((place, at) => (place.state === "in place" ? [] : [at]));
  return unsettled.find((at) => at > index) ?? unsettled[0] ?? index;
}

/** `choose` gets a partition's id, or undefined for none. */
export function onChoice(choose) {
  picker.addEventListener("keydown", (event) => {
    const index = event.altKey || event.ctrlKey || event.metaKey ? undefined : indexAfter(event.key);
    if (index === undefined) return;
    event.preventDefault();
    choose(shown.places[index]?.id);
  });
  picker.addEventListener("click", (event) => {
    const index = shown.sheet.indexAt(event.offsetX, event.offsetY);
    choose(index === shown.index ? undefined : shown.places[index]?.id);
  });
}
