// What moves in the map: an arrow travels along each copy that is being sent, and once to each new primary.

import { byId } from "./dom.js";

// More would hide the hosts.
const MOST_ROUTES = 10;
const MOST_PROMOTIONS = 24;
const ARROW = "M-6 -6L8 0L-6 6L-3 0Z";
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

let routes = new Map();
let last = { space: null, primaries: new Map() };

function path(kind, shape = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", "path");
  made.setAttribute("class", kind);
  made.setAttribute("d", shape);
  return byId("flights").appendChild(made);
}

function curve(from, to) {
  const [across, down] = [to.x - from.x, to.y - from.y];
  // It bends upwards, whichever way it goes.
  const bend = across > 0 ? 0.15 : -0.15;
  return `M${from.x} ${from.y}Q${from.x + across / 2 + down * bend} ${from.y + down / 2 - across * bend} ${to.x} ${to.y}`;
}

function drawRoutes(space, spotOf) {
  const kept = routes;
  routes = new Map();
  // One for each pair of hosts, along the copy that is furthest on.
  const moving = space.places.filter((place) => place.learner && place.primary);
  for (const place of moving.sort((one, other) => other.progress - one.progress)) {
    const pair = `${place.primary.id}>${place.learner.id}`;
    if (routes.size === MOST_ROUTES) break;
    if (routes.has(pair)) continue;
    const route = kept.get(pair) ?? { line: path("route"), arrow: path("traveller", ARROW) };
    const shape = curve(spotOf(place.primary.id, place), spotOf(place.learner.id, place));
    route.line.setAttribute("d", shape);
    route.arrow.style.offsetPath = `path("${shape}")`;
    route.arrow.style.animationDelay ||= `${-0.37 * routes.size}s`;
    routes.set(pair, route);
    kept.delete(pair);
  }
  for (const { line, arrow } of kept.values()) {
    line.remove();
    arrow.remove();
  }
}

function launchPromotions(space, spotOf) {
  const before = last.space === space.name && !reducedMotion.matches ? last.primaries : new Map();
  const changed = space.places.filter(
    (place) => place.primary && (before.get(place.id) ?? place.primary.id) !== place.primary.id,
  );
  for (const place of changed.slice(0, MOST_PROMOTIONS)) {
    const to = spotOf(place.primary.id, place);
    // A primary that has died has left the picture, so its heir's arrow drops in from above.
    const from = spotOf(before.get(place.id), place) ?? { x: to.x, y: to.y - 40 };
    const arrow = path("traveller promotion", ARROW);
    arrow.style.offsetPath = `path("${curve(from, to)}")`;
    setTimeout(() => arrow.remove(), 1000);
  }
  last = {
    space: space.name,
    primaries: new Map(space.places.map((place) => [place.id, place.primary?.id])),
  };
}

export function drawFlights(space, spotOf) {
  drawRoutes(space, spotOf);
  launchPromotions(space, spotOf);
}
