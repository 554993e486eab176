// The box that locates a key. The coordinator names the partition, and the answer follows that as it moves.

import { locate, Refusal } from "./api.js";
import { byId, element, fill } from "./dom.js";
import { choosePartition } from "./map.js";
import { describeCopies } from "./model.js";

let grid = null;
let found = null;
let questions = 0;

function showFound() {
  const place = grid?.spaces
    .find(({ name }) => name === found.space)
    ?.places.find(({ id }) => id === found.partition);
  const where = element("b", {}, `${found.space}/${found.partition}`);
  fill(byId("located"), [
    element(
      "p",
      {},
      element("code", {}, found.key),
      " is in partition ",
      where,
      place ? `: ${describeCopies(place)}.` : ".",
    ),
    ...(found.note ? [element("p", { class: "quiet" }, found.note)] : []),
  ]);
}

export function showLocated(latest) {
  grid = latest;
  fill(
    byId("table-names"),
    grid.status.tables.map(({ name }) => element("option", { value: name })),
  );
  if (found) showFound();
}

byId("locate").addEventListener("submit", async (event) => {
  event.preventDefault();
  questions += 1;
  const asked = questions;
  const [table, key, affinity] = ["table", "key", "affinity"].map((part) => byId(`locate-${part}`).value);
  const answer = await locate({ table, key, affinity }).catch((error) => error);
  if (asked !== questions) return;
  found = answer instanceof Refusal ? null : answer;
  if (found) {
    showFound();
    choosePartition(found.space, found.partition);
  } else {
    fill(byId("located"), [element("p", { class: "bad" }, `Not located: ${answer.message}.`)]);
  }
});
