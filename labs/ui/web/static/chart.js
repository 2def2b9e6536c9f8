// Draws the messages of each request as bars. The paper's bound on routing updates is a line, and
// each request's own bound on LSAs is a mark above its bar.

import { html, svg } from "./dom.js";

const [WIDTH, TOP, BASE, HEIGHT] = [316, 18, 82, 130];
const FEWEST_SLOTS = 6;
const MOST_LABELLED = 9;

const signalling = (request) => request.rsvp + request.pcep;

function bars(request, left, width, scale, labelled) {
  const { connection, kind, updates, rsvp, pcep, acknowledgements, retransmissions } = request;
  const { lsas, lsa_bound: lsaBound } = request;
  const bar = (name, value, at) => svg("rect",
    { class: name, x: left + width * at, width: width * 0.26, y: BASE - value * scale, height: value * scale });
  const level = BASE - lsaBound * scale;
  return svg("g", { class: "request" },
    svg("title", {}, `${kind} ${connection}: ${updates} updates, ${lsas} LSAs of at most ${lsaBound}, `
      + `${rsvp} RSVP, ${pcep} PCEP, ${acknowledgements} acknowledgements, ${retransmissions} retransmissions`),
    bar("updates", updates, 0.08), bar("lsas", lsas, 0.37), bar("signalling", signalling(request), 0.66),
    svg("line", { class: "lsa-bound", x1: left + width * 0.3, x2: left + width * 0.7, y1: level, y2: level }),
    width >= WIDTH / FEWEST_SLOTS
      && svg("text", { x: left + width * 0.36, y: BASE - updates * scale - 3, class: "value", "text-anchor": "end" }, updates),
    labelled && svg("text", { x: left + width / 2, y: BASE + 13, "text-anchor": "middle" },
      kind === "connect" ? connection : `−${connection}`));
}

export function chart({ capture, requests, most }, bound) {
  if (capture === "none") {
    return html("p", { class: "quiet" }, "Messages are counted from a capture, and this lab has none.");
  }
  const heights = requests.flatMap((r) => [r.updates, r.lsas, r.lsa_bound, signalling(r)]);
  const scale = (BASE - TOP) / Math.max(1, bound, ...heights);
  const width = WIDTH / Math.max(FEWEST_SLOTS, requests.length);
  const level = BASE - bound * scale;
  const key = (name, x, y, text) => [
    name === "lsa-bound"
      ? svg("line", { class: name, x1: x, x2: x + 10, y1: y - 4, y2: y - 4 })
      : svg("rect", { class: name, x, y: y - 9, width: 10, height: 10 }),
    svg("text", { x: x + 14, y }, text),
  ];
  return [
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Messages per request" },
      requests.map((r, at) => bars(r, at * width, width, scale, requests.length <= MOST_LABELLED)),
      svg("line", { x1: 0, x2: WIDTH, y1: BASE, y2: BASE }),
      svg("line", { class: "bound", x1: 0, x2: WIDTH, y1: level, y2: level }),
      svg("text", { x: WIDTH, y: TOP - 5, "text-anchor": "end" },
        `bound: ${bound} updates`, requests.length > 0 && `; most so far: ${most}`),
      key("updates", 0, HEIGHT - 18, "routing updates"), key("signalling", 0, HEIGHT - 3, "RSVP and PCEP"),
      key("lsas", 130, HEIGHT - 18, "LSAs between borders"), key("lsa-bound", 130, HEIGHT - 3, "their bound")),
    capture === "stopped" && html("small", {}, "The capture has stopped, so no more messages are counted."),
  ];
}
