// Talks to the coordinator. The token travels in a header and keys in a body, so neither is ever in a URL.

const TIMEOUT_MS = 8000;
const TOKEN_ITEM = "partita-token";

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.needsToken = status === 401;
  }
}

let token = "";

/** Without an argument, takes up the one that this tab had before it was reloaded. */
export function useToken(given) {
  token = given ?? "";
  try {
    token = given ?? sessionStorage.getItem(TOKEN_ITEM) ?? "";
    if (token) sessionStorage.setItem(TOKEN_ITEM, token);
    else sessionStorage.removeItem(TOKEN_ITEM);
  } catch {
    // Storage is turned off, so the token lasts until the page is left.
  }
}

export const hasToken = () => token !== "";

async function ask(path, options = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  let response;
  let answer;
  try {
    response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    answer = await response.json();
  } catch {
    throw new Refusal("the coordinator that serves this page does not answer");
  }
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}

export const getOverview = () => ask("api/overview");

export const locate = (question) => ask("api/locate", { method: "POST", body: JSON.stringify(question) });
