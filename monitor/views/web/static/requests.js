// Asking the station. A failure is an Error whose message is fit to show.

const PATIENCE_MS = 10_000;

async function ask(path, options) {
  let response;
  try {
    response = await fetch(`/api/${path}`, {
      ...options,
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
  } catch {
    throw new Error("seizmon does not answer");
  }
  if (!response.ok) {
    throw Object.assign(new Error(await response.text()), { status: response.status });
  }
  return response.json();
}

export function get(path, query = {}) {
  return ask(`${path}?${new URLSearchParams(query)}`);
}

export function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return ask(path, { method: "POST", headers, body: JSON.stringify(body) });
}
