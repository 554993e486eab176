// What the coordinators have decided, and why. A leader knows only its own term, so the page keeps the earlier ones.

import { byId, element, fillTable } from "./dom.js";

const MOST_EARLIER = 40;
const clock = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });

const COLUMNS = [
  ["Time", (decision) => clock.format(decision.at)],
  ["Decision and reason", (decision) => element(decision.partitions ? "span" : "b", {}, decision.text)],
  [">Map", (decision) => decision.map_version],
];

const NOTHING = { gridId: null, term: 0, present: [], earlier: [] };

let shown = NOTHING;

export function showDecisions({ status, decisions, age_seconds: age }) {
  if (status.grid_id !== shown.gridId) shown = NOTHING;
  const isSameTerm = status.term === shown.term;
  // A time is worked out once, or it would flicker with the network's delay.
  const identity = (decision) => `${decision.number}/${decision.map_version}`;
  const times = new Map(isSameTerm ? shown.present.map((decision) => [identity(decision), decision.at]) : []);
  const present = decisions.map((decision) => ({
    ...decision,
    at: times.get(identity(decision)) ?? Date.now() - (age + decision.seconds_ago) * 1000,
  }));
  const earlier = isSameTerm ? shown.earlier : [...shown.present, ...shown.earlier].slice(0, MOST_EARLIER);
  shown = { gridId: status.grid_id, term: status.term, present, earlier };
  fillTable(byId("decisions"), COLUMNS, [...present, ...earlier], "None yet.");
}
