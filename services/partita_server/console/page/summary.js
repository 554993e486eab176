// The top of the page: the headline, the totals, and what needs attention.

import { byId, element, fill, setText } from "./dom.js";
import { counted, ranges, rate, size, whole } from "./format.js";

const SIGNS = { good: "✓", busy: "◆", warning: "▲", bad: "✕" };
const MOST_WARNINGS = 8;
const TROUBLES = { lost: "bad", unavailable: "bad", "under-replicated": "warning" };

const sum = (items, amount) => items.reduce((total, item) => total + amount(item), 0);

function total(title, figure, beside = "", tone = "") {
  const value = element("dd", { class: tone }, `${figure} `, element("small", {}, beside));
  return element("div", { class: "card" }, element("dt", {}, title), value);
}

function showTotals({ hosts, spaces }) {
  const running = hosts.filter((host) => host.state !== "down");
  const holding = running.filter((host) => !host.lite);
  const absent = hosts.filter((host) => host.state === "down" || host.state === "silent").length;
  const thin = sum(spaces, (space) => space.under_replicated);
  const lost = sum(spaces, (space) => space.lost.length);
  const ofAll = `of ${whole(sum(spaces, (space) => space.partitions))}`;
  fill(byId("totals"), [
    total("Hosts", whole(hosts.length - absent), absent ? `and ${whole(absent)} not answering` : ""),
    total("Entries", whole(sum(running, (host) => host.entries))),
    total(
      "Memory",
      size(sum(holding, (host) => host.bytes)),
      `of ${size(sum(holding, (host) => host.budget))}`,
    ),
    total("Load", rate(sum(running, (host) => host.operations_per_second)), "ops/s"),
    total("Under-replicated", whole(thin), ofAll, thin ? "warning" : ""),
    total("Lost", whole(lost), ofAll, lost ? "bad" : ""),
  ]);
}

function showTroubles({ status, spaces }) {
  const item = (tone, title, text) =>
    element("li", {}, element("b", { class: tone }, `${SIGNS[tone]} ${title} `), text);
  const items = Object.entries(TROUBLES).flatMap(([state, tone]) =>
    spaces.flatMap((space) => {
      const ids = space.places.filter((place) => place.state === state).map((place) => place.id);
      return ids.length
        ? [item(tone, `${counted(ids.length, "partition")} ${state}`, `in ${space.name}: ${ranges(ids)}`)]
        : [];
    }),
  );
  items.push(
    ...status.warnings.slice(0, MOST_WARNINGS).map((warning) => item("warning", "Warning:", warning)),
  );
  if (status.warnings.length > MOST_WARNINGS) {
    const more = counted(status.warnings.length - MOST_WARNINGS, "more warning");
    items.push(element("li", { class: "quiet" }, `partita status shows ${more}.`));
  }
  fill(byId("troubles"), items);
  byId("trouble").hidden = !items.length;
}

export function showSummary(grid, { headline, served_by: servedBy }) {
  const { status } = grid;
  const through = servedBy === status.coordinator ? "" : ` · seen through ${servedBy}`;
  setText(byId("headline"), `${SIGNS[headline.tone]} ${headline.text}`);
  byId("headline").className = headline.tone;
  setText(
    byId("identity"),
    `grid ${status.grid_id.slice(0, 8)} · map ${status.map_version} · led by ${status.coordinator} in term ${status.term}${through}`,
  );
  showTotals(grid);
  showTroubles(grid);
}
