// Dash's components leave out some labels and misplace some roles; this puts them right.
(function () {
  function set(element, name, value) {
    if (value && element.getAttribute(name) !== value) element.setAttribute(name, value);
  }

  function repair() {
    for (const part of document.querySelectorAll("fieldset [role=slider], fieldset .dash-range-slider-input")) {
      set(part, "aria-label", part.closest("fieldset").querySelector("legend")?.textContent);
    }
    // Radio buttons and check boxes speak for themselves; inside a list box they cannot.
    for (const part of document.querySelectorAll(".dash-radioitems, .dash-checklist, :is(.dash-radioitems, .dash-checklist) label")) {
      part.removeAttribute("role");
      part.removeAttribute("aria-selected");
    }
    // base.css hides a drop-down's stand-in for the focus, so the drop-down takes it itself.
    for (const list of document.querySelectorAll("button.dash-dropdown")) {
      set(list, "tabindex", "0");
      const label = list.labels[0];
      if (label) {
        set(label, "id", `${list.id}-label`);
        set(list, "aria-labelledby", `${label.id} ${list.id}-value`);
      }
    }
    for (const picker of document.querySelectorAll("input[type=file]:not([aria-label])")) {
      set(picker, "aria-label", picker.parentElement.textContent);
    }
  }

  let waiting = false;
  new MutationObserver(() => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      repair();
    });
  }).observe(document.documentElement, { childList: true, subtree: true, attributeFilter: ["aria-selected", "tabindex"] });
})();

// A slider's number box reports only when it is left. Make Enter and the arrow keys count too.
document.addEventListener("change", ({ target }) => {
  if (target === document.activeElement && target.matches(".dash-range-slider-input")) {
    target.blur();
    target.focus();
  }
});
