// The state of the page, and the actions that change it.

import { getJson, getText, post } from "./api.js";

const DIRECTIVE_TIME = 2000; // milliseconds for which a new connection shows its directive paths
const isCut = (state, link) => state.links[link]?.state === "down";

export function createModel(render) {
  const model = {
    state: { links: {}, connections: [], blocked: [], dead: [] },
    messages: { capture: "none", requests: [] },
    source: null, // the node clicked first, while the user picks the destination
    connection: null, // the chosen connection's key
    directive: false,
    link: null,
    holders: null,
    probes: {}, // each cut link's probe results, kept until it is repaired
    border: null,
    view: null,
    outcome: null,
    ladder: null,
    busy: "",
    ended: null,
  };
  const answered = {}; // for each kind of detail, the number of the latest request answered
  let requests = 0;
  let directiveTimer;
  let isFirst = true; // the page opens on the last connection

  function change(changes) {
    Object.assign(model, changes);
    render();
  }

  async function attempt(busy, work) {
    if (model.busy || model.ended) return;
    change({ busy, outcome: null });
    try {
      await work();
    } catch (error) {
      model.outcome = error;
    }
    change({ busy: "" });
  }

  // Fetches `detail` for the link or border in `model[subject]`. The answer is dropped if the user
  // has chosen another one since, or if a later request has already been answered.
  async function fetchDetail(subject, detail) {
    const [wanted, number] = [model[subject], ++requests];
    if (!wanted || model.ended) return;
    const answer = await getJson(detail, { [subject]: wanted }).then(
      (found) => ({ [detail]: found }),
      (outcome) => ({ [subject]: null, [detail]: null, outcome }));
    if (model[subject] !== wanted || model.ended || number < answered[detail]) return;
    answered[detail] = number;
    change(answer);
  }

  const actions = {
    change,
    report: (outcome) => change({ outcome }),
    refreshView: () => fetchDetail("border", "view"),
    receiveState(state) {
      // The answer to a cut can arrive before the state that shows the link down. So probe results
      // are dropped only when a link goes from down to up, and not whenever it is up.
      for (const link of Object.keys(model.probes)) {
        if (isCut(model.state, link) && !isCut(state, link)) delete model.probes[link];
      }
      if (isFirst) model.connection = state.connections.at(-1)?.key ?? null;
      isFirst = false;
      change({ state });
      if (state.links[model.link]?.state !== "unknown") fetchDetail("link", "holders");
    },
    chooseBorder(border) {
      change({ border, view: border && model.view });
      actions.refreshView();
    },
    chooseLink(link) {
      change({ link, holders: null, source: null });
      actions.receiveState(model.state);
    },
    chooseConnection(connection) {
      clearTimeout(directiveTimer);
      change({ connection, directive: false });
    },
    showDirective(directive) {
      clearTimeout(directiveTimer);
      change({ directive });
      if (!directive) actions.chooseBorder(null);
    },
    connect: (request) => attempt("routing and signalling …", async () => {
      model.source = null;
      const answer = await post("connect", request);
      if (answer.state === "blocked") return actions.report(answer);
      clearTimeout(directiveTimer);
      change({ connection: answer.key, directive: true, link: null, holders: null });
      directiveTimer = setTimeout(() => change({ directive: false }), DIRECTIVE_TIME);
    }),
    disconnect: (connection) => attempt("releasing …", () => post("disconnect", { connection })),
    cut: (link) => attempt("cutting …", async () => {
      const carried = model.state.connections.filter((c) => c[c.active]?.links.includes(link));
      if (!carried.some((c) => c.key === model.connection)) {
        model.connection = carried[0]?.key ?? model.connection;
      }
      change({ directive: false });
      model.probes[link] = (await post("cut", { link })).probes;
    }),
    repair: (link) => attempt("repairing …", () => post("repair", { link })),
    openLadder: (connection) => attempt("reading the capture …", async () => {
      model.ladder = { connection, page: await getText("flow", { connection }) };
    }),
  };
  return { model, actions };
}
