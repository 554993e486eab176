// Says plainly when what the page shows is not the grid as it is now.

import { byId, setText } from "./dom.js";
import { duration } from "./format.js";

// Beyond the interval at which the leader makes overviews, which is longer in a larger grid.
const GRACE_SECONDS = 4;

/** `madeAt` is by `performance.now()`, and null while there is nothing to show. */
export function showFreshness({ madeAt, interval, problem, isPaused, headline }) {
  const age = madeAt === null ? 0 : (performance.now() - madeAt) / 1000;
  const why = problem || (age > interval + GRACE_SECONDS ? "nothing newer has arrived" : "");
  const past = `This is the grid as it was ${duration(age)} ago.`;
  let text = "";
  if (isPaused) text = `Paused. ${past}`;
  else if (why)
    text = madeAt === null ? `No data: ${why}. Trying again.` : `Stale: ${why}. ${past} Trying again.`;
  setText(byId("stale"), text);
  byId("stale").hidden = !text;
  document.body.classList.toggle("is-stale", Boolean(text));
  // Only the kind of news is read out and put on the tab, since its numbers change every second.
  const news = (text || headline).split(/[:.]/)[0];
  setText(byId("announcer"), news);
  document.title = news ? `Partita: ${news}` : "Partita";
}
