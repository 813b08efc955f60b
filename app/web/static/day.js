// The planner's day: the map, and how it follows the side panel and the drivers' reports.

import { followFilter, hasShown, isShown } from "./fractions.js";
import { GREY, addSitePins, createMap, drawing, element, pin, withTip } from "./map.js";

const TAGS_A_ROUTE = 2;

const { routes = [], names, fills = {}, atRisk = [] } = drawing;
const panel = document.getElementById("panel");
const find = document.getElementById("find");
const clusters = new Map(drawing.clusters.map(([id, , ...position]) => [id, { name: names[id], position }]));
const describe = (id) => [clusters.get(id)?.name ?? id, ...(id in fills ? [fills[id]] : [])].join(" · ");

const risky = atRisk.filter((id) => clusters.has(id));
const map = createMap();

// A change loads the page anew, which must not lose the planner's place on the map.
const [viewedDate, centre, zoom] = JSON.parse(sessionStorage.getItem("brim.view")) ?? [];
if (viewedDate && viewedDate === drawing.date) map.setView(centre, zoom, { animate: false });
sessionStorage.removeItem("brim.view");
document.addEventListener("submit", () => {
  if (routes.length) sessionStorage.setItem("brim.view", JSON.stringify([drawing.date, map.getCenter(), map.getZoom()]));
});

function openCluster(id) {
  const url = new URL(panel.dataset.clusterUrl, location);
  url.searchParams.set("id", id);
  htmx.ajax("GET", url.pathname + url.search, { source: panel, target: panel });
}

const clickable = (layer, id) => withTip(layer, describe(id)).on("click", () => openCluster(id)).addTo(map);

function colourOf(route) {
  const probe = document.body.appendChild(element(`v${route.colour}`));
  const colour = getComputedStyle(probe).getPropertyValue("--own");
  probe.remove();
  return colour;
}

/** The straight legs to and from depots and tips cross the whole map and say little, so they are drawn apart. */
function splitLine({ line }) {
  const legs = line.slice(1).map((end, k) => [line[k], end]);
  const yards = new Set([line[0], ...drawing.sites.map(({ position }) => position.map((degrees) => +degrees.toFixed(5)))].map(String));
  const isOfDepot = (leg) => leg.some((end) => yards.has(String(end)));
  const runs = [[]];
  for (const leg of legs) {
    if (isOfDepot(leg)) runs.push([]);
    else runs.at(-1).push(...leg.slice(runs.at(-1).length ? 1 : 0));
  }
  return [runs.filter((run) => run.length), legs.filter(isOfDepot)];
}

const planned = new Set(routes.flatMap((route) => route.stops.map(([id]) => id)));
const resting = [...clusters]
  .filter(([id]) => !planned.has(id))
  .map(([id, { position }]) => [id, clickable(L.circleMarker(position, { stroke: false, fillColor: GREY, fillOpacity: 0.8 }), id)]);

const drawn = routes.map((route) => {
  const color = colourOf(route);
  const [path, depotLegs] = splitLine(route).map((lines) => L.polyline(lines, { color, interactive: false }).addTo(map));
  return { ...route, color, path, depotLegs };
});
for (const route of drawn) {
  route.dots = route.stops.map(([id, ...position]) => [id, clickable(L.circleMarker(position, { fillOpacity: 1 }), id)]);
  route.tags = Array.from({ length: Math.min(TAGS_A_ROUTE, route.stops.length) }, () =>
    pin([0, 0], element(`tag v${route.colour}`, route.vehicle.slice(0, 8))).addTo(map));
}
const warnings = risky.map((id) => [id, clickable(pin(clusters.get(id).position, element("key risk"), { interactive: true }), id)]);
addSitePins(map);
const chosen = pin([0, 0], element("chosen"), { zIndexOffset: 900 });

/** The vehicle's code on its stops tells the routes apart without colour. Each goes where it has most room in view. */
function placeTags() {
  const view = map.getBounds().pad(-0.06);
  const marked = [...risky.slice(0, 50), panel.firstElementChild?.dataset.cluster].map((id) => clusters.get(id)?.position);
  const taken = [drawing.depot, ...drawing.sites.map(({ position }) => position), ...marked].filter(Boolean);
  for (let round = 0; round < TAGS_A_ROUTE; round++) {
    for (const { stops, tags } of drawn.filter((route) => round < route.tags.length)) {
      const room = (place) => (view.contains(place) ? Math.min(...taken.map((other) => map.distance(place, other))) : -1);
      const [[, best]] = stops.map(([, ...place]) => [room(place), place]).sort(([a], [b]) => b - a);
      tags[round].setLatLng(best);
      taken.push(best);
    }
  }
}

let pointedAt;

function paint() {
  const reported = new Set(JSON.parse(document.getElementById("timeline")?.dataset.reported ?? "[]"));
  const singled = pointedAt ?? panel.firstElementChild?.dataset.vehicle;
  const size = Math.min(Math.max(1 + 0.3 * (map.getZoom() - 12), 0.7), 2);
  const show = (layer, isWanted) => (isWanted ? layer.addTo(map) : layer.remove());
  for (const [id, dot] of resting) show(dot.setRadius(1.7 * size), isShown(id));
  for (const [id, warning] of warnings) show(warning, isShown(id));
  for (const route of drawn) {
    const { vehicle, color, path, depotLegs, dots, tags } = route;
    for (const layer of [path, depotLegs, ...tags]) show(layer, hasShown(route));
    const opacity = singled === undefined || singled === vehicle ? 1 : 0.15;
    path.setStyle({ opacity: 0.8 * opacity, weight: singled === vehicle ? 3 : 2 });
    depotLegs.setStyle({ opacity: (singled === vehicle ? 0.8 : 0.35) * opacity, weight: 1.25, dashArray: "3 5" });
    for (const tag of tags) tag.setOpacity(opacity === 1 ? 1 : 0);
    for (const [id, dot] of dots) {
      const look = reported.has(id) ? { color, fillColor: "#fff", weight: 1.75 } : { color: "#fff", fillColor: color, weight: 1 };
      dot.setStyle({ ...look, opacity, fillOpacity: opacity, radius: (reported.has(id) ? 2.9 : 3.5) * size });
      show(dot, isShown(id));
    }
  }
}

function followPanel() {
  const position = clusters.get(panel.firstElementChild?.dataset.cluster)?.position;
  if (position) {
    chosen.setLatLng(position).addTo(map);
    map.panInside(position, { padding: [60, 60] });
  } else chosen.remove();
  const route = routes.find(({ vehicle }) => vehicle === panel.firstElementChild?.dataset.vehicle);
  if (route) map.fitBounds(route.line, { padding: [28, 28], maxZoom: 15 });
  placeTags();
  paint();
}

let opener;
// On a phone the panel lies below the draft's banner, which is what a page that opens with one must show.
let isFirstSight = panel.hasAttribute("hx-get") && Boolean(document.querySelector(".banner"));

function closePanel() {
  panel.replaceChildren();
  find.value = "";
  followPanel();
  (document.getElementById(opener?.id) ?? (opener?.isConnected ? opener : find)).focus({ preventScroll: true });
}

document.addEventListener("htmx:beforeRequest", ({ target, detail }) => {
  if (detail.target === panel && !panel.contains(target)) opener = target;
});
document.addEventListener("htmx:afterSwap", ({ target }) => {
  if (target !== panel) return paint();
  panel.parentNode.scrollTop = 0;
  if (!("found" in panel.firstElementChild.dataset)) panel.querySelector("h2").focus({ preventScroll: isFirstSight });
  isFirstSight = false;
  followPanel();
});
// News replaces the list of what needs attention, which must not close what the planner has opened in it.
let opened = [];
document.addEventListener("htmx:oobBeforeSwap", ({ target }) => {
  if (target.id === "attention") opened = [...target.querySelectorAll("details[open]")].map(({ id }) => id);
});
document.addEventListener("htmx:afterSettle", () => {
  for (const id of opened.splice(0)) document.getElementById(id)?.setAttribute("open", "");
});
document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-closes-panel]")) closePanel();
  if (target.closest("[data-finds]")) {
    find.select();
    find.focus();
    htmx.trigger(find, "ask");
  }
});
document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && panel.firstChild && !document.querySelector("dialog[open]")) closePanel();
});
find.addEventListener("keydown", ({ key }) => key === "ArrowDown" && panel.querySelector(".items button")?.focus());
document.addEventListener("mouseover", ({ target }) => {
  const vehicle = target.closest(".lane")?.dataset.vehicle;
  if (vehicle === pointedAt) return;
  pointedAt = vehicle;
  paint();
});
document.addEventListener("visibilitychange", () => document.hidden || htmx.trigger(document.body, "refresh"));
map.on("zoomend", paint).on("moveend", placeTags);
placeTags();
paint();
followFilter(paint);
