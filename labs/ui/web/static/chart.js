// Draws the messages of each request as bars, and the paper's bound on routing updates as a line.

import { html, svg } from "./dom.js";

const [WIDTH, TOP, BASE, HEIGHT] = [316, 18, 96, 130];
const FEWEST_SLOTS = 6;
const MOST_LABELLED = 9;

const signalling = (request) => request.rsvp + request.pcep;

function bars(request, left, width, scale, labelled) {
  const { connection, kind, updates, rsvp, pcep, acknowledgements, retransmissions } = request;
  const bar = (name, value, x) => [
    svg("rect", { class: name, x, width: width * 0.38, y: BASE - value * scale, height: value * scale }),
    labelled && name === "updates"
      && svg("text", { x: x + width * 0.19, y: BASE - value * scale - 3, "text-anchor": "middle" }, value),
  ];
  return svg("g", { class: "request" },
    svg("title", {}, `${kind} ${connection}: ${updates} updates, ${rsvp} RSVP, ${pcep} PCEP, `
      + `${acknowledgements} acknowledgements, ${retransmissions} retransmissions`),
    bar("signalling", signalling(request), left + width * 0.5),
    bar("updates", updates, left + width * 0.1),
    labelled && svg("text", { x: left + width / 2, y: BASE + 13, "text-anchor": "middle" },
      kind === "connect" ? connection : `−${connection}`));
}

export function chart({ capture, requests, most }, bound) {
  if (capture === "none") {
    return html("p", { class: "quiet" }, "Messages are counted from a capture, and this lab has none.");
  }
  const scale = (BASE - TOP) / Math.max(1, bound, ...requests.flatMap((r) => [r.updates, signalling(r)]));
  const width = WIDTH / Math.max(FEWEST_SLOTS, requests.length);
  const level = BASE - bound * scale;
  const key = (name, x, text) => [
    svg("rect", { class: name, x, y: HEIGHT - 12, width: 10, height: 10 }),
    svg("text", { x: x + 14, y: HEIGHT - 3 }, text),
  ];
  return [
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Messages per request" },
      requests.map((r, at) => bars(r, at * width, width, scale, requests.length <= MOST_LABELLED)),
      svg("line", { x1: 0, x2: WIDTH, y1: BASE, y2: BASE }),
      svg("line", { class: "bound", x1: 0, x2: WIDTH, y1: level, y2: level }),
      svg("text", { x: WIDTH, y: level - 5, "text-anchor": "end" },
        `bound: ${bound} updates`, requests.length > 0 && `; most so far: ${most}`),
      key("updates", 0, "routing updates"), key("signalling", 130, "RSVP and PCEP")),
    capture === "stopped" && html("small", {}, "The capture has stopped, so no more messages are counted."),
  ];
}
