// Sends requests to the server. Their URLs are relative, so they include the token in the page's URL.

async function checked(request) {
  const response = await request;
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

const get = (name, query) => checked(fetch(`${name}?${new URLSearchParams(query)}`));

export const getJson = async (name, query = {}) => (await get(name, query)).json();
export const getText = async (name, query) => (await get(name, query)).text();

export async function post(name, body) {
  return (await checked(fetch(name, { method: "POST", body: JSON.stringify(body) }))).json();
}

// Calls a topic's handler with each new document. At the end it calls `ended` once, with "lab" if
// the lab has ended, or with "page" if the server has.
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
