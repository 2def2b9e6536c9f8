// Joins the scene to the map, the cards and the controls.

import { ask, listen } from "./api.js";
import { chart } from "./chart.js";
import { connectionCard, connectionList, outcomeCard } from "./connection-cards.js";
import { byId, counted, fill, html } from "./dom.js";
import { IDLE, LabMap } from "./map.js";
import { linkCard, viewCard } from "./network-cards.js";
import { createScene } from "./scene.js";

const FEW_LINKS = 40;
const VIEW_INTERVAL = 1000; // milliseconds; no event tells of a change in a database
const FIELDS = ["source", "destination", "bandwidth", "protect", "router"];

const atlas = await ask("atlas");
const labelOf = (name) => name.slice(name.indexOf("/") + 1);
const namesakes = Object.groupBy(atlas.nodes, ({ name }) => labelOf(name));
let isPressed = false; // a click is lost if its button is replaced before it ends
const { scene, act } = createScene(render);
export const map = new LabMap(atlas, {
  onNode: pickNode,
  onLink: act.chooseLink,
  onNothing: () => act.chooseLink(null),
});

// A node's name goes without its domain, unless another domain has one like it.
function shortName(name) {
  const label = labelOf(name);
  return namesakes[label]?.length > 1 ? name : label;
}

// The border whose domain has the fewest borders gives the clearest first view.
function clearestBorder() {
  const peers = (border) => atlas.speakers.filter((b) => b.split("/")[0] === border.split("/")[0]).length;
  return atlas.speakers.toSorted((a, b) => peers(a) - peers(b))[0];
}

function connect() {
  act.connect(Object.fromEntries(FIELDS.map((field) => [field, byId(field).value])));
}

function pickNode(node) {
  if (scene.busy) return;
  if (scene.source && scene.source !== node) {
    byId("destination").value = node;
    return connect();
  }
  const source = scene.source ? null : node;
  [byId("source").value, byId("destination").value] = [source, ""];
  act.change({ source });
}

function render() {
  if (isPressed) return;
  const { state, view, link, holders, source, outcome } = scene;
  const connection = state.connections.find(({ key }) => key === scene.connection);
  const directive = Boolean(scene.directive || view) && connection?.working.directive.length > 0;
  const line = atlas.links.find(({ id }) => id === link);
  map.show({
    state, view, connection, directive, link,
    ends: source ? [source] : connection ? [connection.source, connection.destination] : [],
    decisive: holders?.failures.flatMap(({ links }) => links) ?? [],
    numbers: byId("numbers").checked,
  });
  fill("outcome", outcome && outcomeCard(outcome, act));
  fill("view", view && viewCard(view, atlas));
  fill("link", line && linkCard(line, state.links[link] ?? IDLE, holders, scene.probes[link], act));
  fill("connection", connection && connectionCard(connection, directive, act), scene.connection);
  fill("connections", connectionList(state, scene.connection, shortName, act));
  fill("chart", chart(scene.messages, atlas.bound));
  renderControls();
}

function renderControls() {
  const { border, busy, source, ladder, ended } = scene;
  byId("hint").textContent = busy || (source ? "now click the destination" : "click two nodes on the map");
  byId("physical").ariaPressed = !border;
  byId("aggregated").ariaPressed = Boolean(border);
  byId("virtual-key").hidden = !border;
  byId("download").hidden = scene.messages.capture === "none";
  byId("cards").inert = byId("request").inert = Boolean(busy || ended);
  if (ladder && !byId("ladder").open) {
    scene.ladder = null;
    byId("ladder-title").textContent = `The signalling of ${ladder.connection}`;
    byId("ladder").querySelector("iframe").srcdoc = ladder.page;
    byId("ladder").showModal();
  }
  if (ended) {
    document.body.className = "ended";
    byId("notice").hidden = false;
    byId("notice").textContent = ended === "lab"
      ? `Lab ${atlas.name} has ended.`
      : "This page has lost its server. Run “gmplslab web” for a new address.";
  }
}

function setUpControls() {
  for (const [name, colour] of Object.entries(atlas.palette)) {
    document.body.style.setProperty(`--${name}`, colour);
  }
  const options = (names) => names.map((value) => html("option", { value }, value));
  document.title = `${atlas.name} – gmplslab`;
  byId("name").textContent = byId("download").download = atlas.name;
  byId("download").download += ".pcapng";
  byId("sizes").textContent =
    `${counted(atlas.nodes.length, "node")}, ${counted(atlas.domains.length, "domain")}`;
  byId("nodes").append(...options(atlas.nodes.map(({ name }) => name)));
  byId("border").append(...options(atlas.speakers));
  byId("border").value = clearestBorder();
  byId("router").placeholder = atlas.router;
  byId("numbers").checked = atlas.links.length <= FEW_LINKS;
  byId("numbers").onchange = render;
  byId("source").onchange = byId("destination").onchange = ({ target }) => map.reveal(target.value);
  byId("cards").onpointerdown = ({ button }) => (isPressed = button === 0);
  window.onpointerup = window.onpointercancel = () => setTimeout(() => {
    if (!isPressed) return;
    isPressed = false;
    render();
  });
  byId("fit").onclick = () => map.fit();
  byId("physical").onclick = () => act.chooseBorder(null);
  byId("aggregated").onclick = byId("border").onchange = () => act.chooseBorder(byId("border").value);
  byId("request").onsubmit = (event) => {
    event.preventDefault();
    connect();
  };
}

async function followView() {
  await act.refreshView();
  setTimeout(followView, VIEW_INTERVAL);
}

setUpControls();
listen(
  { state: act.receiveState, messages: (messages) => act.change({ messages }) },
  (ended) => act.change({ ended }),
);
followView();
