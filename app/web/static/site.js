// What the office's pages share: errors beside their form, dialogs, menus and fields that depend on a choice.

const toast = document.getElementById("toast");
let toastTimer;

function tell(text, seconds) {
  toast.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.replaceChildren(), 1000 * seconds);
}

function fieldNamed(form, name) {
  const named = [...(form?.elements ?? [])].filter((field) => field.name && field.type !== "hidden");
  return named.find((field) => field.name.replace(/%$/, "") === name) ?? named.find((field) => field.name === `${name.replace(/\.\d+$/, "")}[]`);
}

function complain(source, complaints) {
  const form = source.closest("form");
  const lines = complaints.map(({ field: name, message }) => {
    const field = fieldNamed(form, name);
    field?.setAttribute("aria-invalid", "true");
    const label = field?.closest("label").querySelector(".label") ?? field?.closest("fieldset")?.querySelector("legend");
    return label ? `${label.textContent}: ${message}` : message;
  });
  const box = form?.querySelector(".errors") ?? form?.closest(".pane")?.querySelector(":scope > .errors");
  if (!box) return tell(lines.join(" "), 8);
  box.replaceChildren(...lines.map((line) => Object.assign(document.createElement("p"), { textContent: line })));
  box.scrollIntoView({ block: "nearest" });
  const first = form.querySelector("[aria-invalid]");
  first?.closest("details")?.setAttribute("open", "");
  first?.focus();
}

// A browser cannot point at a field that is folded away.
document.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), { capture: true });

document.addEventListener("htmx:beforeRequest", ({ target }) => {
  target.closest("form")?.querySelector(".errors")?.replaceChildren();
  target.closest("form")?.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
});

const unreachable = [{ field: "", message: toast.dataset.unreachable }];
document.addEventListener("htmx:sendError", ({ target }) => complain(target, unreachable));
document.addEventListener("htmx:responseError", ({ target, detail: { xhr } }) => {
  // A proxy in between answers in its own way.
  const reply = xhr.getResponseHeader("Content-Type")?.includes("json") ? JSON.parse(xhr.responseText) : unreachable;
  target.querySelectorAll(":not(.reading) > .spinner").forEach((stale) => stale.remove());
  complain(target, Array.isArray(reply) ? reply : [{ field: "", message: reply.detail }]);
});

function closeMenus(except) {
  document.querySelectorAll(".menu[open]").forEach((menu) => menu !== except && menu.removeAttribute("open"));
}

document.addEventListener("click", ({ target }) => {
  document.getElementById(target.closest("[data-opens]")?.dataset.opens)?.showModal();
  if (target.closest("[data-prints]")) print();
  closeMenus(target.closest("a") ? null : target.closest(".menu"));
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus());
document.addEventListener("focusin", ({ target }) => target.matches(".secret") && target.select());

// <fieldset data-when="study=sweep|fleet"> shows, and is sent, only while that field has one of those values.
function showWhatApplies() {
  for (const part of document.querySelectorAll("[data-when]")) {
    const [name, values] = part.dataset.when.split("=");
    part.hidden = part.disabled = !values.split("|").includes(part.form.elements[name].value);
  }
}
showWhatApplies();
document.addEventListener("change", showWhatApplies);

document.addEventListener("htmx:afterSwap", showWhatApplies);

const address = new URL(location);
if (address.searchParams.has("saved")) {
  address.searchParams.delete("saved");
  history.replaceState(null, "", address);
  tell(toast.dataset.saved, 3);
}
document.querySelectorAll("nav [aria-current]").forEach((link) => (link.parentNode.scrollLeft = link.offsetLeft - 120));
