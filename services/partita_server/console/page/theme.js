// Light or dark: the system's choice, unless the viewer has made one.

import { byId } from "./dom.js";

const THEME_ITEM = "partita-theme";

function remembered(choice) {
  try {
    if (choice !== undefined) localStorage.setItem(THEME_ITEM, choice);
    return localStorage.getItem(THEME_ITEM) ?? "";
  } catch {
    return choice ?? ""; // Storage is turned off.
  }
}

export function followTheme(redraw) {
  const apply = (choice) => {
    byId("theme").value = choice;
    document.documentElement.dataset.theme = choice;
    redraw();
  };
  apply(remembered());
  byId("theme").addEventListener("change", (event) => apply(remembered(event.target.value)));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}
