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
  if (event.target.matches("[data-submit-on-change]")) event.target.form.requestSubmit();
});

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});
