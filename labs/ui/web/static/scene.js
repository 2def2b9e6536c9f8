// All that the page shows, and the actions that change it.

import { ask, askPage, order } from "./api.js";

const DIRECTIVE_TIME = 2000; // milliseconds for which a new connection shows its directive paths
const isCut = (state, link) => state.links[link]?.state === "down";

export function createScene(render) {
  const scene = {
    state: { links: {}, connections: [], blocked: [], dead: [] },
    messages: { capture: "none", requests: [] },
    source: null, // the first of the two clicks
    connection: null, // its key
    directive: false,
    link: null,
    holders: null,
    probes: {}, // by link, while it stays cut
    border: null,
    view: null,
    outcome: null,
    ladder: null,
    busy: "",
    ended: null,
  };
  const answered = {}; // by detail, the number of the latest question
  let questions = 0;
  let mapping;
  let isFirst = true; // the page opens on the last connection

  function change(changes) {
    Object.assign(scene, changes);
    render();
  }

  async function attempt(busy, work) {
    if (scene.busy || scene.ended) return;
    change({ busy, outcome: null });
    try {
      await work();
    } catch (error) {
      scene.outcome = error;
    }
    change({ busy: "" });
  }

  // Asks about `scene[subject]`. The answer is dropped if the user has turned to another since,
  // or if the answer to a later question has overtaken it.
  async function fetchDetail(subject, detail) {
    const [wanted, number] = [scene[subject], ++questions];
    if (!wanted || scene.ended) return;
    const answer = await ask(detail, { [subject]: wanted }).then(
      (found) => ({ [detail]: found }),
      (outcome) => ({ [subject]: null, [detail]: null, outcome }));
    if (scene[subject] !== wanted || scene.ended || number < answered[detail]) return;
    answered[detail] = number;
    change(answer);
  }

  const act = {
    change,
    report: (outcome) => change({ outcome }),
    refreshView: () => fetchDetail("border", "view"),
    receiveState(state) {
      // A cut's answer can overtake the news of it, so only a repair ends its probes.
      for (const link of Object.keys(scene.probes)) {
        if (isCut(scene.state, link) && !isCut(state, link)) delete scene.probes[link];
      }
      if (isFirst) scene.connection = state.connections.at(-1)?.key ?? null;
      isFirst = false;
      change({ state });
      if (state.links[scene.link]?.state !== "unknown") fetchDetail("link", "holders");
    },
    chooseBorder(border) {
      change({ border, view: border && scene.view });
      act.refreshView();
    },
    chooseLink(link) {
      change({ link, holders: null, source: null });
      act.receiveState(scene.state);
    },
    chooseConnection(connection) {
      clearTimeout(mapping);
      change({ connection, directive: false });
    },
    showDirective(directive) {
      clearTimeout(mapping);
      change({ directive });
      if (!directive) act.chooseBorder(null);
    },
    connect: (request) => attempt("routing and signalling …", async () => {
      scene.source = null;
      const answer = await order("connect", request);
      if (answer.state === "blocked") return act.report(answer);
      clearTimeout(mapping);
      change({ connection: answer.key, directive: true, link: null, holders: null });
      mapping = setTimeout(() => change({ directive: false }), DIRECTIVE_TIME);
    }),
    disconnect: (connection) => attempt("releasing …", () => order("disconnect", { connection })),
    cut: (link) => attempt("cutting …", async () => {
      const carried = scene.state.connections.filter((c) => c[c.active]?.links.includes(link));
      if (!carried.some((c) => c.key === scene.connection)) {
        scene.connection = carried[0]?.key ?? scene.connection;
      }
      change({ directive: false });
      scene.probes[link] = (await order("cut", { link })).probes;
    }),
    repair: (link) => attempt("repairing …", () => order("repair", { link })),
    openLadder: (connection) => attempt("reading the capture …", async () => {
      scene.ladder = { connection, page: await askPage("flow", { connection }) };
    }),
  };
  return { scene, act };
}
