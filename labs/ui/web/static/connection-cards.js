// The list of connections, the chosen one's paths, and why a request was blocked.

import { button, counted, heading, html } from "./dom.js";

const MOST_LISTED = 200;
const STEPS = {
  "inter-domain": "The source found no pair of paths in its aggregated view.",
  "intra-domain": "A domain could not map a virtual link to a path.",
  signalling: "A link refused the reservation, or a node did not answer.",
};

function badge({ active, protected: safe, protect }) {
  const text = !active ? "down" : active === "backup" ? "on backup" : safe ? "protected" : "unprotected";
  const calm = active === "working" && (safe || protect === "none");
  return html("span", { class: calm ? "badge" : "badge alarm" }, text);
}

// A domain is named once, where the path enters it.
const route = (nodes) => nodes.map((node, at) => {
  const domain = node.slice(0, node.indexOf("/") + 1);
  const entering = !nodes[at - 1]?.startsWith(domain);
  return [at > 0 && " → ", entering && html("span", { class: "quiet" }, domain), node.slice(domain.length)];
});

function path(connection, role, directive) {
  const { nodes, links, state, directive: joints } = connection[role];
  const size = directive ? counted(joints.length - 1, "step") : counted(links.length, "link");
  return (directive ? joints : nodes).length > 0 && [
    html("h3", {}, html("i", { class: role }), `${role} `,
      html("small", {}, size, state !== "ready" && `, ${state}`)),
    html("div", { class: `route ${role}` }, route(directive ? joints : nodes)),
  ];
}

export function connectionCard(connection, directive, act) {
  const { id, bandwidth, router, setup_ms: setup, cost, estimated_cost: estimate, note } = connection;
  const step = (text, wanted) =>
    button(text, () => act.showDirective(wanted), { "aria-pressed": directive === wanted });
  return [
    heading(`${id}, OC-${bandwidth}`, () => act.chooseConnection(null), badge(connection)),
    connection.working.directive.length > 0
      && html("div", { class: "row" }, step("1 Directive paths", true), step("2 Mapped paths", false)),
    path(connection, "working", directive),
    path(connection, "backup", directive),
    html("p", { class: "quiet" },
      `${router}, ${Math.round(setup)} ms. Cost ${cost}, estimated ${estimate}. ${note}`),
    html("div", { class: "row" },
      button("Signalling", () => act.openLadder(id)),
      button("Disconnect", () => act.disconnect(connection.key))),
  ];
}

export function connectionList({ connections, blocked, dead }, chosen, label, act) {
  const entry = (title, ends, mark, onclick, current = false) =>
    button([html("b", {}, title), html("span", { class: "ends" }, ends), mark], onclick,
      { class: "entry", title: ends, "aria-current": current });
  return [
    html("h2", {}, "Connections", html("small", {},
      connections.length > MOST_LISTED && `the last ${MOST_LISTED} of `, connections.length)),
    dead.length > 0 && html("p", {},
      `Not running, so any connections of theirs are left out: ${dead.join(", ")}`),
    connections.slice(-MOST_LISTED).map((c) => entry(
      c.id, `${label(c.source)} → ${label(c.destination)}`, badge(c),
      () => act.chooseConnection(c.key), c.key === chosen)),
    blocked.map((request) => entry(
      request.id, `from ${label(request.source)}`, html("span", { class: "badge alarm" }, "blocked"),
      () => act.report(request))),
  ];
}

// `outcome` is a blocked request, or an Error.
export function outcomeCard(outcome, act) {
  const close = () => act.report(null);
  if (outcome instanceof Error) return [heading("That did not work", close), outcome.message];
  return [
    heading(`${outcome.id} is blocked`, close),
    html("p", {}, html("b", {}, `${outcome.step}: `), outcome.reason),
    html("p", { class: "quiet" }, STEPS[outcome.step]),
  ];
}
