// The driver's page. It shows what the phone has saved, and catches up with Brim whenever there is a signal.

import { offerDefects } from "./defects.js";
import { BadLink, breakdownOf, call, canSave, load, report, reportBreakdown, reportLoad, send, stopsOf, truckOf, tidy, update } from "./outbox.js";

const POLL_MS = 10_000;
const BOUNCE_MS = 700; // A glove's second touch must not report the next stop.

const token = /^#[\w-]+$/.test(location.hash) ? location.hash.slice(1) : "";
const words = JSON.parse(document.getElementById("words").textContent);
const dialog = document.querySelector("dialog");
const breakdownDialog = document.getElementById("breakdown");
const heading = document.querySelector(".place [data-slot=name]");
const buttons = document.querySelector(".next fieldset");

let connection = token ? "unknown" : "badLink";
let current; // It stays until it is reported, so a change to the route never swaps the stop under a finger.
let drawn;
let chosen; // A stop that the driver picked, although the route says to unload first.

const placeOf = (stop) => stop.name || stop.cluster_id;
const fractionOf = ({ shownFraction: name }) => (Object.hasOwn(words.fractions, name) ? words.fractions[name] : name);
const nameOf = (stop) => [placeOf(stop), fractionOf(stop)].filter(Boolean).join(" · ");
// A long list would push the stop's buttons off the screen. Each new stop also has a badge in the route.
const firstFew = (names) => names.slice(0, 2).join(", ") + (names.length > 2 ? ` (+${names.length - 2})` : "");
// A bracketed 0 after a country code is for calls from inside that country only.
const dialled = (phone) => phone.replace(/(\+\d+\W*)\(0\)/, "$1").replace(/[^+\d]/g, "");
const clock = (time) => time.slice(11, 16); // Brim gives times in the city's zone.
const isOpen = (stop) => stop.cluster_id && !stop.report && !stop.is_retired;
const isRest = (stop) => ["break", "tip"].includes(stop?.kind);
const siteName = (site) => site.name || (site.site_id === "depot" ? words.depot : site.site_id);
const say = ({ reason, overflow, fill }) => words[reason ?? (overflow ? "overflow" : fill)] ?? words.emptied;
const latestOf = (stops) => stops.filter((stop) => stop.report).sort((a, b) => Date.parse(a.report.at) - Date.parse(b.report.at)).pop();

function fill(root, values) {
  const own = (selector) => root.querySelectorAll(root === document ? `${selector}:not(li *)` : selector);
  for (const slot of own("[data-slot]")) {
    const text = String(values[slot.dataset.slot] ?? "");
    if (slot.textContent !== text) slot.textContent = text;
  }
  for (const part of own("[data-show]")) part.hidden = !values[part.dataset.show];
}

/** A break or an unloading, in words. A plan from before there were sites has them all at the depot. */
function restName(stop, stops) {
  const home = stops.at(-1).site_id;
  if (stop.site_id === home) return words[stop.kind];
  return stop.kind === "break" ? words.breakHere : words.tipAt.replace("{}", () => siteName(stop));
}

/** Where to unload before anything else: since the truck is full, or since the route has a tip after the last stop. */
function tipDue(stops, truck, last) {
  if (truck?.is_full) return truck.tip;
  if (!last || (truck?.unloaded_at && Date.parse(truck.unloaded_at) >= Date.parse(last.report.at))) return undefined;
  const next = stops.slice(stops.indexOf(last) + 1).find((stop) => stop.kind === "tip" || isOpen(stop));
  return next?.kind === "tip" ? next : undefined;
}

function row(kind, stop, values) {
  const item = document.getElementById(`row-${kind}`).content.firstElementChild.cloneNode(true);
  fill(item, { time: clock(stop.start), name: nameOf(stop), ...values });
  item.dataset.cluster = stop.cluster_id ?? "";
  return item;
}

function isToday({ me, clockError }) {
  return new Intl.DateTimeFormat("sv", { timeZone: me.timezone }).format(Date.now() - clockError) === me.scope.day;
}

/** Stops that the driver has jumped over come last. */
function nextStop(stops, passed) {
  const open = stops.filter(isOpen);
  return open.find((stop) => stop.cluster_id === current) ?? open.find((stop) => !passed.includes(stop.cluster_id)) ?? open[0];
}

function pause() {
  buttons.setAttribute("aria-busy", "true");
  clearTimeout(pause.timer);
  pause.timer = setTimeout(() => buttons.removeAttribute("aria-busy"), BOUNCE_MS);
}

function draw() {
  const state = load(token);
  const stops = stopsOf(state);
  const services = stops.filter((stop) => stop.cluster_id && !stop.is_retired);
  const [truck, last] = [truckOf(state), latestOf(stops)];
  const { isBroken, isSent } = breakdownOf(state);
  const isHalted = state.isOut || isBroken;
  const stop = isHalted ? undefined : nextStop(stops, state.passed);
  const tip = isHalted || (stop && stop.cluster_id === chosen) ? undefined : tipDue(stops, truck, last);
  const position = stops.indexOf(stop);
  const mayReport = state.me && isToday(state) && connection !== "badLink";
  const coming = stops.slice(stops.findLastIndex((other, k) => other.cluster_id && k < position) + 1, Math.max(position, 0));
  const rest = coming.find((other) => other.kind === "break" && !(tip?.kind && stops.indexOf(tip) < stops.indexOf(other)));
  const waiting = state.outbox.filter((entry) => !entry.isSent).length;
  const done = services.filter((stop) => stop.report);
  const ahead = isHalted ? [] : stops.filter((other, k) => (tip || other !== stop) && (isOpen(other) || (stop && isRest(other) && k > position)));
  const added = services.filter((stop) => state.added.includes(stop.cluster_id));

  if (stop?.cluster_id !== current) dialog.close();
  if (drawn?.cluster && stop?.cluster_id !== drawn.cluster) {
    pause();
    for (const place of document.querySelectorAll(".place")) place.animate({ opacity: [0, 1] }, 300);
  }
  current = stop?.cluster_id;
  fill(document, {
    route: services.length, noRoute: !services.length, vehicle: state.me?.scope.vehicle_id, count: `${done.length} / ${services.length}`,
    allSent: connection === "online" && !waiting, noSignal: connection === "offline", waiting, noStorage: !canSave(),
    badLink: connection === "badLink", otherDay: state.me && !isToday(state) && connection !== "badLink",
    neverLoaded: !state.stops && connection === "offline", noStops: state.stops && !services.length && !isHalted,
    isBroken, isTold: isSent, isUntold: !isSent, mayBreakDown: mayReport && services.length && !isHalted, phone: state.me?.planner_phone,
    isOut: state.isOut, takenOut: state.isOut && !isBroken, retired: stops.filter((stop) => stop.is_retired).map(nameOf).join(", "),
    refused: state.refused.join(", "), changed: state.hasChanged && !isHalted, added: firstFew(added.map(nameOf)),
    rest: rest && restName(rest, stops), restTime: rest && `${clock(rest.start)}–${clock(rest.end)}`,
    unload: tip, isFull: truck?.is_full, tip: tip && siteName({ ...tip, site_id: tip.site_id ?? "depot" }), tipTime: tip?.start && clock(tip.start),
    mayBeFull: mayReport && stop && !tip && truck?.tip && last,
    stop: stop && !tip, mayReport, finished: services.length && !stop && !tip && !isHalted, ahead: ahead.length, behind: done.length,
    last: mayReport && last, lastName: last && nameOf(last), lastReport: last && say(last.report),
    ...(stop && {
      number: services.indexOf(stop) + 1, time: clock(stop.start), name: placeOf(stop), fraction: fractionOf(stop), code: stop.cluster_id,
      containers: stop.containers, one: stop.containers === 1, several: stop.containers > 1,
    }),
  });
  Object.assign(document.querySelector("progress"), { max: services.length || 1, value: done.length });
  heading.classList.toggle("long", Boolean(stop) && placeOf(stop).length > 26);
  document.getElementById("call").href = `tel:${dialled(state.me?.planner_phone ?? "")}`;
  document.querySelector(".last").dataset.cluster = last?.cluster_id ?? "";
  for (const link of document.querySelectorAll("[data-link]")) {
    const place = { stop, tip, rest, depot: stops.at(-1) }[link.dataset.link];
    if (place) link.href = `https://www.google.com/maps/dir/?api=1&destination=${place.latitude},${place.longitude}&travelmode=driving`;
  }

  // Rebuilding an unchanged list would take the focus, and swallow a tap in progress.
  const lists = JSON.stringify([ahead, done.map((stop) => stop.report.id), state.added, mayReport]);
  if (lists !== drawn?.lists) {
    const rowAhead = (stop) => row(stop.cluster_id ? "ahead" : "rest", stop, { isNew: added.includes(stop), ...(isRest(stop) && { name: restName(stop, stops) }) });
    document.getElementById("ahead").replaceChildren(...ahead.map(rowAhead));
    document.getElementById("behind").replaceChildren(...done.map((stop) => row("behind", stop, { report: say(stop.report), mayReport })));
  }
  drawn = { lists, cluster: current, tip };
}

/** The open stops of one version of the route, but for those that differ from the other only by a report. */
function stillToDo(stops, others) {
  const isReported = (stop) => others.some((same) => same.report && same.cluster_id === stop.cluster_id && same.added_at === stop.added_at);
  return stops.filter((stop) => isOpen(stop) && !isReported(stop)).map((stop) => stop.cluster_id);
}

async function fetchRoute() {
  if (connection !== "online") {
    const me = await call(token, "me");
    if (!me?.scope) throw new BadLink();
    // Brim refuses a report from the future, so a phone's wrong clock is corrected.
    update(token, (state) => Object.assign(state, { me, clockError: Date.now() - Date.parse(me.now) }));
  }
  const { me, outbox } = load(token);
  const shown = new Set(outbox.filter((entry) => entry.isSent).map((entry) => entry.event.id));
  const progress = await call(token, `shifts/${me.scope.day}/progress`);
  const [route] = progress?.routes ?? [];
  // What Brim only takes to be done is still the driver's to report.
  const stops = (route?.stops ?? []).map((stop) => (stop.report?.basis === "assumed" ? { ...stop, report: null } : stop));
  for (const stop of stops.filter((stop) => stop.cluster_id && progress.fractions.length > 1)) stop.shownFraction = stop.fraction ?? "residual";
  const isOut = Boolean(progress?.vehicles_out.length);
  update(token, (state) => {
    const [was, is] = [stillToDo(state.stops ?? [], stops), stillToDo(stops, state.stops ?? [])];
    if (state.stops?.length && was.join("\n") !== is.join("\n")) {
      state.hasChanged = true;
      state.added.push(...is.filter((id) => !was.includes(id)));
      navigator.vibrate?.([200, 100, 200]);
      pause(); // The notice pushes the buttons down.
    }
    if (isOut && !state.isOut) navigator.vibrate?.([200, 100, 200]);
    Object.assign(state, { stops, isOut, truck: route?.load, breakdown: progress?.breakdowns[0] });
    state.outbox = state.outbox.filter((entry) => !shown.has(entry.event.id));
  });
}

let isSyncing = false;
let isWanted = false;

async function sync() {
  isWanted = true;
  if (isSyncing || !token) return;
  isSyncing = true;
  while (isWanted) {
    isWanted = false;
    try {
      await send(token);
      await fetchRoute();
      connection = "online";
      await tidy(token).catch(() => {}); // Another day's link says nothing about this one.
    } catch (error) {
      connection = error instanceof BadLink ? "badLink" : "offline";
    }
    draw();
  }
  isSyncing = false;
}

function tap(kind, cluster, fields) {
  chosen = undefined;
  const stop = stopsOf(load(token)).find((stop) => stop.cluster_id === cluster);
  report(token, kind, { cluster_id: cluster, name: nameOf(stop) }, fields);
  navigator.vibrate?.(40);
  sync();
}

function tellLoad(state, site) {
  reportLoad(token, state, site);
  chosen = undefined;
  pause();
  scrollTo(0, 0);
  sync();
}

function tellBreakdown(state, note) {
  reportBreakdown(token, words.breakdown, state, note);
  pause();
  scrollTo(0, 0);
  sync();
}

function show(cluster) {
  current = cluster;
  heading.focus({ preventScroll: true });
  scrollTo(0, 0);
}

const actions = {
  serve: ({ fill }) => tap("services", current, fill ? { overflow: false, fill: Number(fill) } : { overflow: true }),
  ask() {
    dialog.showModal();
    pause(); // A reason now lies where the finger is.
  },
  skip({ reason }) {
    const note = dialog.querySelector("input");
    tap("skips", current, { reason, note: note.value.toWellFormed?.() ?? note.value });
    note.value = "";
    dialog.close();
  },
  undo(_, cluster) {
    const { id, at } = stopsOf(load(token)).find((stop) => stop.cluster_id === cluster).report;
    tap("retractions", cluster, { event_id: id, at });
    chosen = cluster;
    show(cluster);
    pause();
  },
  choose(_, cluster) {
    update(token, (state) => {
      const open = stopsOf(state).filter(isOpen).map((stop) => stop.cluster_id);
      state.passed = open.slice(0, open.indexOf(cluster));
    });
    chosen = cluster;
    show(cluster);
    pause();
  },
  full: () => tellLoad("full", truckOf(load(token)).tip),
  notFull: () => tellLoad("not_full"),
  unloaded: () => tellLoad("unloaded", drawn.tip),
  askBreakdown() {
    breakdownDialog.showModal();
    pause();
  },
  brokenDown() {
    const note = breakdownDialog.querySelector("input");
    tellBreakdown("broken_down", note.value.toWellFormed?.() ?? note.value);
    note.value = "";
    breakdownDialog.close();
  },
  repaired: () => tellBreakdown("repaired"),
  acknowledge: () => update(token, (state) => Object.assign(state, { hasChanged: false, added: [] })),
  dismiss: () => update(token, (state) => (state.refused = [])),
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action]");
  if (!button || buttons.hasAttribute("aria-busy")) return;
  actions[button.dataset.action](button.dataset, button.closest("[data-cluster]")?.dataset.cluster);
  draw();
});
document.querySelector(".languages a").hash = token;
addEventListener("hashchange", () => location.reload());
addEventListener("storage", draw);
for (const event of ["online", "offline", "visibilitychange"]) addEventListener(event, sync);
offerDefects(token, () => current, nameOf, sync);
setInterval(sync, POLL_MS);
navigator.serviceWorker?.register("/drive-worker.js", { scope: "/drive" });
draw();
sync();
