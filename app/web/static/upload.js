// The upload page: each answer sends the form, and the reply is the next question or the preview.

const form = document.getElementById("upload");
const report = document.getElementById("report");
let map;

form.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    if (!target.files.length) return;
    report.replaceChildren(); // The answers were about another file.
    form.querySelector("[data-file-name]").textContent = target.files[0].name;
  }
  if (target.name) form.requestSubmit();
});

// The words in capitals in an answer give way to what was typed.
form.addEventListener("click", (event) => {
  const button = event.target.closest("[data-answer] button");
  if (!button) return;
  const blanks = [...button.closest("[data-answer]").querySelectorAll("[data-blank]")];
  if (!blanks.every((blank) => blank.reportValidity())) return event.preventDefault();
  const typed = Object.fromEntries(blanks.map((blank) => [blank.dataset.blank, blank.value.trim()]));
  const words = new RegExp(Object.keys(typed).join("|"), "g");
  button.dataset.template ??= button.value;
  const choices = JSON.parse(button.dataset.template);
  button.value = JSON.stringify(choices.map(([name, value]) => [name, value.replace(words, (word) => typed[word])]));
});

// Enter would otherwise press the form's first button, which is another answer.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("[data-blank], select")) return;
  event.preventDefault();
  event.target.closest("[data-answer]")?.querySelector("button").click();
});

// A second press while the file is being stored would store it twice.
form.addEventListener("htmx:beforeRequest", () => (report.inert = true));
form.addEventListener("htmx:afterRequest", () => (report.inert = false));

form.addEventListener("htmx:afterSwap", async () => {
  report.inert = false;
  report.querySelector("[data-focus]")?.focus();
  map?.remove();
  map = null;
  if (!report.querySelector("[data-map]")) return;
  const maps = await import("./map.js");
  const { clusters, depot } = JSON.parse(report.querySelector("#drawing").textContent);
  map = maps.createMap([...clusters.map(([, , ...position]) => position), depot].filter(Boolean));
  maps.addSitePins(map);
  for (const [code, name, ...position] of clusters) {
    const dot = L.circleMarker(position, { radius: 4, color: "#fff", weight: 1, fillColor: "#0b6b53", fillOpacity: 1 });
    maps.withTip(dot, `${code} ${name}`).addTo(map);
  }
});
