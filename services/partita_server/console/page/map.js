// The partition map as a whole: which space it shows, which partition is chosen, and when it is drawn again.

import { byId, element, fill } from "./dom.js";
import { drawFlights } from "./flights.js";
import { drawHosts } from "./hosts.js";
import { drawLegend, readPalette } from "./marks.js";
import { STATES } from "./model.js";
import { drawPartitions, onChoice } from "./partitions.js";

let grid = null;
let choice = { space: "default", partition: undefined };
let drawnWidth = 0;

export function redrawMap() {
  if (!grid) return;
  const palette = readPalette();
  const space = grid.spaces.find(({ name }) => name === choice.space) ?? grid.spaces[0];
  const chosen = space.places.find(({ id }) => id === choice.partition);
  fill(
    byId("space"),
    grid.spaces.map(({ name }) => element("option", { value: name }, name)),
  );
  if (byId("space").value !== space.name) byId("space").value = space.name;
  drawLegend(byId("copy-legend"), palette, [
    "primary",
    "backup",
    ...(space.async_backups ? ["async backup"] : []),
    "arriving",
  ]);
  drawLegend(byId("state-legend"), palette, STATES);
  drawnWidth = byId("stage").clientWidth;
  drawFlights(space, drawHosts(grid.hosts, space, chosen, palette));
  drawPartitions(space, chosen, palette);
}

export function showMap(latest) {
  grid = latest;
  redrawMap();
}

export function choosePartition(space, partition) {
  choice = { space, partition };
  redrawMap();
}

onChoice((partition) => choosePartition(byId("space").value, partition));
byId("space").addEventListener("change", (event) => choosePartition(event.target.value));
byId("shading").addEventListener("change", redrawMap);
new ResizeObserver(() => {
  if (byId("stage").clientWidth !== drawnWidth) requestAnimationFrame(redrawMap);
}).observe(byId("stage"));
