// Asks for the overview for as long as somebody looks, and hands it to each part of the page.

import { getOverview, hasToken, Refusal, useToken } from "./api.js";
import { showDecisions } from "./decisions.js";
import { byId, setText } from "./dom.js";
import { showFreshness } from "./freshness.js";
import { showLists } from "./lists.js";
import { showLocated } from "./locate.js";
import { redrawMap, showMap } from "./map.js";
import { readOverview } from "./model.js";
import { showMoves } from "./moves.js";
import { showSummary } from "./summary.js";
import { followTheme } from "./theme.js";

const CALM_MS = 1000;
const BUSY_MS = 500;
const SLOWEST_MS = 2000;
const TOKEN = /^[!-~]+$/;

const state = { madeAt: null, interval: 0, problem: "", isPaused: false, headline: "", isBalanced: true };

function show(overview) {
  const grid = readOverview(overview);
  state.madeAt = performance.now() - overview.age_seconds * 1000;
  state.interval = overview.interval_seconds;
  state.problem = overview.problem;
  state.headline = overview.headline.text;
  state.isBalanced = overview.status.balanced;
  byId("grid").hidden = false;
  byId("headline").hidden = false;
  byId("sign-out").hidden = !hasToken();
  showSummary(grid, overview);
  showMoves(grid);
  showLists(grid);
  showDecisions(overview);
  showLocated(grid);
  showMap(grid);
}

/** Loading the page again is the sure way to leave nothing of what the token could see. */
function signOut() {
  useToken("");
  location.reload();
}

function askForToken(refusal) {
  if (state.madeAt !== null) return signOut();
  setText(byId("refusal"), hasToken() ? `Refused: ${refusal.message}.` : "");
  useToken("");
  state.problem = "";
  byId("sign-in").hidden = false;
  byId("token").focus();
}

async function refresh() {
  try {
    const overview = await getOverview();
    if (!state.isPaused) show(overview);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.needsToken) askForToken(error);
    else state.problem = error.message;
  }
  showFreshness(state);
}

async function keepRefreshing() {
  try {
    if (!document.hidden && !state.isPaused && byId("sign-in").hidden) await refresh();
  } finally {
    // A large grid takes long to draw, and its overview is renewed seldom.
    const unhurried = Math.min(SLOWEST_MS, (state.interval * 1000) / 2);
    setTimeout(keepRefreshing, Math.max(state.isBalanced ? CALM_MS : BUSY_MS, unhurried));
  }
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const token = byId("token").value.trim();
  byId("token").value = "";
  if (TOKEN.test(token)) {
    useToken(token);
    byId("sign-in").hidden = true;
  } else {
    setText(byId("refusal"), "A token is ASCII characters without spaces.");
  }
});
byId("sign-out").addEventListener("click", signOut);
byId("pause").addEventListener("click", () => {
  state.isPaused = !state.isPaused;
  setText(byId("pause"), state.isPaused ? "Resume" : "Pause");
  showFreshness(state);
});

useToken();
followTheme(redrawMap);
setInterval(() => showFreshness(state), CALM_MS);
keepRefreshing();
