// The copies being made, with their progress and the time that is left.

import { bar, byId, element, fill, fillTable } from "./dom.js";
import { counted, duration, percent, size, whole } from "./format.js";

const MOST_MOVES = 50;

const COLUMNS = [
  ["Partition", (move) => `${move.space}/${move.partition}`],
  ["From → to", (move) => `${move.source} → ${move.target}`],
  [
    "Done",
    (move) =>
      element(
        "div",
        { class: "gauge" },
        bar(move.progress, `of ${size(move.bytes)}`, "busy"),
        element("span", {}, percent(move.progress)),
      ),
  ],
  [">Left", (move) => (move.seconds_left === null ? "–" : duration(Math.ceil(move.seconds_left)))],
];

function overall({ rebalance, spaces }) {
  if (!rebalance.copies_left) {
    const total = (field) => spaces.reduce((sum, space) => sum + space[field], 0);
    const texts = [
      total("moving") && `${counted(total("moving"), "partition")} changing primary or dropping a copy.`,
      total("deferred") && `${counted(total("deferred"), "partition")} waiting for partita rebalance.`,
    ];
    return [element("p", { class: "quiet" }, texts.filter(Boolean).join(" ") || "Nothing is moving.")];
  }
  const left =
    rebalance.seconds_left === null
      ? "time left not known yet"
      : `about ${duration(Math.ceil(rebalance.seconds_left))} left`;
  const pair = (tag, attributes, ...texts) =>
    element("p", attributes, ...texts.map((text) => element(tag, {}, text)));
  const copies = `${whole(rebalance.copies_done)} of ${counted(rebalance.copies_done + rebalance.copies_left, "copy", "copies")}`;
  return [
    pair("b", {}, `${percent(rebalance.progress)} done`, left),
    bar(rebalance.progress, "All moves", "busy"),
    pair(
      "span",
      { class: "quiet" },
      copies,
      `${size(rebalance.bytes_left)} to go at ${size(rebalance.bytes_per_second)}/s`,
    ),
  ];
}

export function showMoves({ status }) {
  // Those that are being sent come first, then those that are next.
  const turn = (move) => (move.progress === 1 ? 1 : -move.progress);
  const wait = (move) => move.seconds_left ?? Number.MAX_VALUE;
  const moves = status.moves.toSorted((one, other) => turn(one) - turn(other) || wait(one) - wait(other));
  fill(byId("rebalance"), overall(status));
  fillTable(byId("moves"), COLUMNS, moves.slice(0, MOST_MOVES));
}
