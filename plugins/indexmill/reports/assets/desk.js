"use strict";
// Conveniences for the desk's pages, which all work without them.
const REFRESH_MS = 30_000;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// The page keeps itself fresh, until someone starts to fill in a form.
let isBeingFilled = false;
document.addEventListener("input", () => (isBeingFilled = true));
if (document.querySelector("[data-refreshes]")) {
  setInterval(() => isBeingFilled || document.hidden || location.reload(), REFRESH_MS);
}

document.querySelector("#choose-all")?.addEventListener("change", ({ target }) => {
  for (const box of all("#queue input[type=checkbox]")) box.checked = target.checked;
});

for (const row of all("#queue tr:has(select)")) {
  const [box, action, bid] = all("input, select", row);
  action.addEventListener("change", () => (box.checked = true));
  bid.addEventListener("input", () => {
    if (bid.value) [box.checked, action.value] = [true, "set_price"];
  });
}

for (const input of all("[data-filters]")) {
  input.addEventListener("input", () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of document.getElementById(input.dataset.filters).rows) {
      row.hidden = !row.textContent.toLowerCase().includes(wanted);
    }
  });
}

// A proposal is calculated before it is shown, and a second click would make it twice.
for (const form of all("form[method=post]")) {
  form.addEventListener("submit", (event) => {
    if (form.ariaBusy) event.preventDefault();
    [form.ariaBusy, isBeingFilled] = ["true", true];
  });
  addEventListener("pageshow", () => (form.ariaBusy = null));
}

// Going back keeps what was typed.
document.querySelector("[data-back]")?.addEventListener("click", (event) => {
  if (history.length > 1) {
    event.preventDefault();
    history.back();
  }
});

// Inside Airflow's interface, its own pages open through its router, and not within this frame.
for (const link of all("a[data-airflow]")) {
  link.addEventListener("click", (event) => {
    if (parent === window || link.origin !== location.origin || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    parent.history.pushState(null, "", link.href);
    parent.dispatchEvent(new PopStateEvent("popstate"));
  });
}
