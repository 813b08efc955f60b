// What the maps share. Leaflet reads a string as HTML, so users' text reaches it only inside elements.

const readDrawing = () => JSON.parse(document.getElementById("drawing").textContent);
export let drawing = readDrawing();
export const GREY = "#8c9a93";

const BUILT_UP_M = 190;
const NETHERLANDS = [[50.8, 3.4], [53.5, 7.2]];

export function element(className, text = "") {
  return Object.assign(document.createElement("span"), { className, textContent: text });
}

export function pin(position, content, options = {}) {
  const icon = L.divIcon({ className: "pin", html: content, iconSize: [0, 0] });
  return L.marker(position, { icon, keyboard: false, interactive: false, ...options });
}

export function withTip(layer, text) {
  return layer.bindTooltip(() => element("", text), { direction: "top", offset: [0, -6] });
}

export function depotPin(map, position) {
  return pin(position, element("depot", map.getContainer().dataset.depot), { zIndexOffset: 500 });
}

/** Every depot and tip. */
export function addSitePins(map) {
  if (drawing.depot) depotPin(map, drawing.depot).addTo(map);
  for (const { name, kind, position } of drawing.sites) pin(position, element(`depot ${kind}`, name), { zIndexOffset: 400 }).addTo(map);
}

export function addClusterDots(map, radius) {
  for (const [, , ...position] of drawing.clusters) {
    L.circleMarker(position, { radius, stroke: false, fillColor: GREY, fillOpacity: 1, interactive: false }).addTo(map);
  }
}

/** Without tiles, the ground around the clusters is shaded, which draws the shape of the city. */
function drawBuiltUp(map, positions) {
  map.createPane("ground").style.zIndex = 150;
  const renderer = L.canvas({ pane: "ground" });
  const shade = (radius, fillColor) => ({ renderer, radius, fillColor, fillOpacity: 1, stroke: false, interactive: false });
  for (const style of [shade(2.2 * BUILT_UP_M, "#eef2ed"), shade(BUILT_UP_M, "#e3e9e3")]) {
    for (const position of positions) L.circle(position, style).addTo(map);
  }
}

/** Leaves out far villages, which would shrink the city itself to a knot. */
function core(positions) {
  const middle = [0, 1].map((axis) => positions.map((position) => position[axis]).sort((a, b) => a - b)[positions.length >> 1]);
  const byDistance = positions.map((position) => [L.latLng(middle).distanceTo(position), position]).sort(([a], [b]) => a - b);
  const reach = 1.25 * byDistance[Math.floor(0.85 * positions.length)]?.[0];
  return byDistance.filter(([metres]) => positions.length < 100 || metres <= reach).map(([, position]) => position);
}

/** An incinerator may be an hour away, which would shrink the city too. */
function near(sites, positions) {
  const city = positions.length ? L.latLngBounds(core(positions)).pad(0.5) : null;
  return sites.filter((site) => city?.contains(site) ?? true);
}

function addShowAll(control, show) {
  const label = document.querySelector("[data-map]").dataset.showAll;
  const button = Object.assign(L.DomUtil.create("a", "show-all", control.getContainer()), { href: "#", title: label, role: "button", ariaLabel: label });
  L.DomEvent.disableClickPropagation(button).on(button, "click", L.DomEvent.stop).on(button, "click", show);
}

/** The setting is text. OpenStreetMap asks that its name leads to its copyright page. */
function credit(text) {
  const link = '<a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noreferrer">$&</a>';
  return element("", text).innerHTML.replace(/OpenStreetMap/i, link);
}

/** `view` is the positions to show at first; by default the city. */
export function createMap(view) {
  drawing = readDrawing(); // The upload page has another for each preview.
  const container = document.querySelector("[data-map]");
  const renderer = L.canvas({ tolerance: 5 });
  const map = L.map(container, { renderer, zoomControl: false, attributionControl: false, zoomSnap: 0.1, maxZoom: 19 });
  const positions = drawing.clusters.map(([, , latitude, longitude]) => [latitude, longitude]);
  const depot = drawing.depot ? [drawing.depot] : [];
  const sites = drawing.sites.map(({ position }) => position);
  const fit = (shown) => map.fitBounds(shown.length ? shown : NETHERLANDS, { padding: [22, 22], maxZoom: 15 });
  fit(view ?? [...core(positions), ...depot, ...near(sites, positions)]);
  const { zoomIn: zoomInTitle, zoomOut: zoomOutTitle } = container.dataset;
  addShowAll(L.control.zoom({ position: "topright", zoomInTitle, zoomOutTitle }).addTo(map), () => fit([...positions, ...depot, ...sites]));
  if (drawing.tiles) {
    L.tileLayer(drawing.tiles, { maxZoom: 19 }).addTo(map);
    L.control.attribution({ prefix: false }).addAttribution(credit(drawing.attribution)).addTo(map);
  }
  // It lies under the tiles, so it also shows when they do not arrive.
  drawBuiltUp(map, positions);
  L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  const resizing = new ResizeObserver(() => map.invalidateSize());
  resizing.observe(container);
  map.on("unload", () => resizing.disconnect());
  return map;
}
