// The hosts by zone, each with its memory, its load, and a mark for each copy that it has of the chosen space.

import { arrange, bar, byId, element, fill } from "./dom.js";
import { counted, naturally, percent, rate, size, whole } from "./format.js";
import { Sheet } from "./marks.js";
import { copiesByHost } from "./model.js";

// With more hosts than this, their cards are small.
const CROWD = 24;
const STATE_TONES = { up: "good", silent: "bad", down: "bad", draining: "busy", drained: "quiet" };
const NEARLY_FULL = 0.9;

let cards = new Map();
let zones = new Map();

function makeCard() {
  const parts = {
    name: element("div", { class: "host-name" }),
    canvas: element("canvas", { role: "img" }),
    meters: element("div", { class: "meters" }),
  };
  const tiles = element("div", { class: "tiles" }, parts.canvas);
  return { ...parts, tiles, root: element("div", { class: "host" }, parts.name, tiles, parts.meters) };
}

function meters(host, busiest, isCrowded) {
  const isHeard = host.budget > 0 && host.state !== "down";
  const full = isHeard ? host.bytes / host.budget : 0;
  const tone = full > NEARLY_FULL ? "bad" : "";
  const load = `${rate(host.operations_per_second)} ops/s`;
  if (isCrowded) {
    const memory = element("span", { class: tone }, host.lite ? "" : `${percent(full)} full`);
    return isHeard ? [memory, element("span", { class: "number" }, load)] : [];
  }
  const row = (title, part, text, barTone) => [
    element("span", { class: "quiet" }, title),
    bar(part, title, barTone),
    element("span", { class: "number" }, isHeard ? text : "–"),
  ];
  return [
    ...(host.lite ? [] : row("Memory", full, `${size(host.bytes)} · ${percent(full)}`, tone)),
    ...row("Load", host.operations_per_second / busiest, load, "good"),
  ];
}

function describeHost(card, host, copies, busiest, isCrowded) {
  const having = (role) => copies.filter((copy) => copy.role === role).length;
  const [primaries, backups] = [having("primary"), having("backup") + having("async backup")];
  const held = `${counted(primaries, "primary", "primaries")}, ${counted(backups, "backup")}`;
  const where = [host.address, host.node && `on ${host.node}`].filter(Boolean).join(" ");
  const summary = host.lite ? "lite" : `${whole(primaries)} + ${whole(backups)}`;
  const state = element("b", { class: STATE_TONES[host.state] }, host.state);
  card.root.dataset.state = host.state;
  card.root.title = `${where}: ${held}`;
  card.canvas.setAttribute("aria-label", `${held}, ${whole(having("arriving"))} arriving`);
  fill(card.name, [
    element("h4", {}, host.name),
    element("span", { class: "quiet" }, isCrowded && !host.lite ? "" : `${summary} · `, state),
  ]);
  fill(card.meters, meters(host, busiest, isCrowded));
}

function arrangeZones(hosts) {
  const byZone = Map.groupBy(
    hosts.toSorted((one, other) => naturally(one.name, other.name)),
    (host) => host.zone ?? "",
  );
  const kept = zones;
  zones = new Map();
  for (const name of [...byZone.keys()].sort(naturally)) {
    const members = byZone.get(name);
    const zone =
      kept.get(name) ?? element("div", { class: "zone" }, element("div"), element("div", { class: "hosts" }));
    const title = name || (byZone.size > 1 ? "No zone" : "Hosts");
    fill(zone.firstChild, [
      element("h3", {}, `${title} `, element("small", {}, counted(members.length, "host"))),
    ]);
    arrange(
      zone.lastChild,
      members.map((host) => cards.get(host.id).root),
    );
    zones.set(name, zone);
  }
  arrange(byId("zones"), [...zones.values()]);
}

/** A copy that can't serve, or is the only one that is left, shows that rather than its role. */
function markOf({ role, place }) {
  if (place.state === "lost" || place.state === "unavailable") return place.state;
  return role === "primary" && place.state === "under-replicated" ? place.state : role;
}

/** Returns a function that tells where on the stage a host's copy of a partition is. */
export function drawHosts(hosts, space, chosen, palette) {
  const isCrowded = hosts.length > CROWD;
  const copies = copiesByHost(space);
  const busiest = Math.max(1, ...hosts.map((host) => host.operations_per_second));
  cards = new Map(hosts.map((host) => [host.id, cards.get(host.id) ?? makeCard()]));
  byId("zones").classList.toggle("is-crowded", isCrowded);
  for (const host of hosts)
    describeHost(cards.get(host.id), host, copies.get(host.id) ?? [], busiest, isCrowded);
  arrangeZones(hosts);

  // All are measured before any is drawn, or the page would be laid out again for each host.
  const widths = hosts.map((host) => cards.get(host.id).tiles.clientWidth);
  const most = Math.max(1, ...[...copies.values()].map((held) => held.length));
  const area = Math.min(...widths) * (isCrowded ? 20 : 80);
  const pitch = Math.max(4, Math.min(16, Math.floor(Math.sqrt(area / most))));
  hosts.forEach((host, index) => {
    const card = cards.get(host.id);
    card.copies = copies.get(host.id) ?? [];
    card.sheet = new Sheet(card.canvas, palette, widths[index], host.lite ? 0 : most, pitch);
    card.root.dataset.holds = card.copies.some((copy) => copy.place === chosen);
    card.copies.forEach((copy, slot) => {
      card.sheet.mark(slot, markOf(copy), copy.role === "arriving" ? 0.7 + 0.5 * copy.place.progress : 1);
      if (copy.place === chosen) card.sheet.frame(slot);
    });
  });

  return (hostId, place) => {
    const card = cards.get(hostId);
    if (!card) return null;
    const [stage, box] = [byId("stage"), card.canvas].map((one) => one.getBoundingClientRect());
    const [x, y] = card.sheet.corner(
      Math.max(
        0,
        card.copies.findIndex((copy) => copy.place === place),
      ),
    );
    return {
      x: box.left - stage.left + x + card.sheet.side / 2,
      y: box.top - stage.top + y + card.sheet.side / 2,
    };
  };
}
