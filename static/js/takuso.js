// Small conveniences. Every screen works without them.
document.addEventListener("click", (event) => {
  const target = event.target;
  if (target.matches("[data-tick-all]")) {
    for (const box of target.form.querySelectorAll(`input[name="${target.dataset.tickAll}"]`)) box.checked = target.checked;
  } else if (target.closest("[data-print]")) {
    window.print();
  } else if (target.closest("[data-back]") && history.length > 1) {
    event.preventDefault();
    history.back();
  }
});

document.addEventListener("change", (event) => {
  const field = event.target;
  if (!field.matches("[data-submit-on-change]")) return;
  // Come back to the same row of a long table.
  field.form.action = field.closest("tr") ? `#${field.id}` : "#";
  field.form.requestSubmit();
});

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// A field that names a record by its code suggests records as you type.
document.addEventListener("input", async (event) => {
  const field = event.target;
  if (!field.dataset.suggestions) return;
  const typed = field.value;
  const response = await fetch(`${field.dataset.suggestions}?q=${encodeURIComponent(typed)}`);
  if (!response.ok || response.redirected || typed !== field.value) return;
  if (!field.list) {
    field.setAttribute("list", `${field.id}_suggestions`);
    field.after(Object.assign(document.createElement("datalist"), { id: `${field.id}_suggestions` }));
  }
  field.list.replaceChildren(...(await response.json()).map(([code, name]) => new Option(name, code)));
});

// Picking a half-hour redraws only its part of the page.
document.addEventListener("click", (event) => {
  const cell = event.target.closest(".heat a");
  if (!cell || !window.htmx) return;
  event.preventDefault();
  htmx.ajax("GET", cell.href, { target: "#half-hours", swap: "outerHTML" });
});

// A preview that finds the login ended must not reload the page under someone who is typing. Sending the form keeps it.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  if (event.detail.xhr.getResponseHeader("HX-Refresh") && event.target.closest("form[method=post]")) event.preventDefault();
});
