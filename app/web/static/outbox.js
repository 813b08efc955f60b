// The driver's route and reports on the phone. A report is saved before it is sent, under an id that Brim
// counts once, so it can be sent again for as long as no answer has come.

const PREFIX = "brim.drive.";
const PATIENCE_MS = 15_000;
const FORGET_MS = 14 * 86_400_000;

const unsaved = new Map();
export const canSave = () => unsaved.size === 0;

/** Read anew each time, since a second scan of the QR code opens a second tab. */
export function load(token) {
  const empty = { me: null, clockError: 0, stops: null, outbox: [], refused: [], passed: [], added: [], hasChanged: false };
  try {
    return unsaved.get(token) ?? JSON.parse(localStorage.getItem(PREFIX + token)) ?? empty;
  } catch {
    return empty;
  }
}

export function update(token, change) {
  const state = load(token);
  change(state);
  try {
    localStorage.setItem(PREFIX + token, JSON.stringify({ ...state, savedAt: Date.now() }));
    unsaved.delete(token);
  } catch {
    unsaved.set(token, state);
  }
}

export class BadLink extends Error {}

/** Null for something that is not there. Throws when it is worth trying again. */
export async function call(token, path, body) {
  const reply = await fetch(`/api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout?.(PATIENCE_MS),
  });
  // Anything but Brim's own answer, as from a proxy or a hotspot's login page, counts as no signal.
  const isProblem = reply.headers.get("Content-Type")?.includes("problem+json");
  if (isProblem && [401, 403].includes(reply.status)) throw new BadLink();
  if (isProblem && reply.status === 404 && !body) return null;
  if (!reply.ok) throw new Error(`status ${reply.status}`);
  return reply.json();
}

function save(token, kind, name, fields) {
  const id = `drive-${[...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("-")}`;
  update(token, (state) => {
    const at = new Date(Date.now() - state.clockError).toISOString();
    state.outbox.push({ kind, name, event: { id, at, ...fields } });
  });
}

export function report(token, kind, stop, fields) {
  save(token, kind, stop.name, { cluster_id: stop.cluster_id, ...fields });
}

/** `state` is full, not_full or unloaded. */
export function reportLoad(token, state, site) {
  const { vehicle_id } = load(token).me.scope;
  save(token, "loads", site?.name || site?.site_id || vehicle_id, { vehicle_id, state, site_id: site?.site_id });
}

/** `state` is broken_down or repaired. `name` is what to call the report if it is refused. */
export function reportBreakdown(token, name, state, note) {
  save(token, "breakdowns", name, { vehicle_id: load(token).me.scope.vehicle_id, state, note });
}

/** The driver's latest word on a breakdown, and whether Brim has it. */
export function breakdownOf({ breakdown, outbox }) {
  const own = outbox.findLast((entry) => entry.kind === "breakdowns");
  return { isBroken: (own?.event ?? breakdown)?.state === "broken_down", isSent: !own || own.isSent };
}

/** The truck's load as Brim knows it, with the reports that it may not have yet. */
export function truckOf({ truck, outbox }) {
  const own = { ...truck };
  for (const { kind, event } of outbox) {
    if (kind === "loads" || kind === "services") own.is_full = event.state === "full";
    if (event.state === "unloaded") own.unloaded_at = event.at;
  }
  return own;
}

/** Sends in the order of the taps. A report stays in the outbox, marked, until a route arrives that shows it. */
export async function send(token) {
  for (let next; (next = load(token).outbox.find((entry) => !entry.isSent)); ) {
    const { rejected } = await call(token, next.kind, { events: [next.event] });
    const isNext = (entry) => entry.event.id === next.event.id;
    update(token, (state) => {
      if (rejected.length) state.refused.push(next.name);
      state.outbox = state.outbox.flatMap((entry) => (!isNext(entry) ? entry : rejected.length ? [] : { ...entry, isSent: true }));
    });
  }
}

/** Hands in what earlier days' links left behind, and forgets those links in the end. */
export async function tidy(current) {
  for (const key of Object.keys(localStorage).filter((key) => key.startsWith(PREFIX) && key !== PREFIX + current)) {
    const token = key.slice(PREFIX.length);
    try {
      await send(token);
    } catch (error) {
      if (!(error instanceof BadLink)) throw error;
      update(token, (state) => state.refused.push(...state.outbox.splice(0).filter((entry) => !entry.isSent).map((entry) => entry.name)));
    }
    const { refused, savedAt } = load(token);
    if (refused.length) {
      update(current, (state) => state.refused.push(...refused));
      update(token, (state) => (state.refused = []));
    } else if (Date.now() - savedAt > FORGET_MS) localStorage.removeItem(key);
  }
}

/** The stops as Brim knows them, with the reports that it may not have yet. */
export function stopsOf({ stops, outbox }) {
  const own = (stops ?? []).map((stop) => ({ ...stop }));
  for (const { kind, event } of outbox) {
    const stop = own.find((stop) => stop.cluster_id === event.cluster_id);
    if (!stop || !["services", "skips", "retractions"].includes(kind)) continue;
    if (kind === "retractions") stop.report = stop.report?.id === event.event_id ? null : stop.report;
    else if (!stop.added_at || Date.parse(event.at) >= Date.parse(stop.added_at)) stop.report = event;
  }
  return own;
}
