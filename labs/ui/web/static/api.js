// Talks to the server. Addresses are relative, so each carries the token of the page's own.

async function checked(request) {
  const response = await request;
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

const get = (name, query) => checked(fetch(`${name}?${new URLSearchParams(query)}`));

export const ask = async (name, query = {}) => (await get(name, query)).json();
export const askPage = async (name, query) => (await get(name, query)).text();

export async function order(name, body) {
  return (await checked(fetch(name, { method: "POST", body: JSON.stringify(body) }))).json();
}

// Calls a topic's handler with each new document, and `ended` once, with what went away.
export function listen(handlers, ended) {
  const events = new EventSource("events");
  const end = (what) => {
    events.close();
    ended(what);
  };
  for (const [topic, handler] of Object.entries(handlers)) {
    events.addEventListener(topic, (event) => handler(JSON.parse(event.data)));
  }
  events.addEventListener("ended", (event) => end(JSON.parse(event.data)));
  events.onerror = () => end("page");
}
