// The driver's note of damage or dumped waste. It goes through the outbox, so it needs no signal either.

import { load, report, stopsOf } from "./outbox.js";

const BOUNCE_MS = 700; // A defect now lies where the finger is, and a glove touches twice.
const JUST_EMPTIED_MS = 120_000; // Until then the truck is taken to stand at the stop that it reported last.

const dialog = document.getElementById("defect");
const form = dialog.querySelector("form");
const noted = document.getElementById("defect-noted");

/** `current` gives the cluster that the page shows, `nameOf` a stop's name, and `sync` sends what is waiting. */
export function offerDefects(token, current, nameOf, sync) {
  document.getElementById("note-defect").addEventListener("click", () => {
    const state = load(token);
    const stops = stopsOf(state).filter((stop) => stop.cluster_id);
    const reported = stops.filter((stop) => stop.report).sort((a, b) => Date.parse(b.report.at) - Date.parse(a.report.at));
    const next = stops.filter((stop) => stop.cluster_id === current());
    const isAtLast = reported.length && Date.now() - state.clockError - Date.parse(reported[0].report.at) < JUST_EMPTIED_MS;
    const offered = isAtLast ? [reported[0], ...next, ...reported.slice(1)] : [...next, ...reported];
    form.reset();
    form.elements.stop.replaceChildren(...offered.map((stop) => new Option(nameOf(stop), stop.cluster_id)));
    noted.hidden = true;
    dialog.showModal();
    form.setAttribute("aria-busy", "true");
    setTimeout(() => form.removeAttribute("aria-busy"), BOUNCE_MS);
  });

  form.addEventListener("submit", ({ submitter: { value: kind } }) => {
    if (!kind) return;
    const { value: cluster_id, text: name } = form.elements.stop.selectedOptions[0];
    const note = form.elements.note.value;
    report(token, "defects", { cluster_id, name }, { kind, note: note.toWellFormed?.() ?? note });
    noted.querySelector("strong").textContent = name;
    noted.hidden = false;
    setTimeout(() => (noted.hidden = true), 8000);
    sync();
  });
}
