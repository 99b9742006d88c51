// The manual shares its theme with the dashboard.
(() => {
  const root = document.documentElement;
  root.dataset.theme =
    localStorage.getItem("edgdash-theme") || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  document.addEventListener("click", ({ target }) => {
    if (target.id !== "switch-theme") return;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    localStorage.setItem("edgdash-theme", root.dataset.theme);
  });
  // Show where this page stands in the list of pages, without moving the page itself.
  document.addEventListener("DOMContentLoaded", () => {
    const list = document.querySelector(".chapters"), here = list.querySelector("[aria-current=page]");
    if (here) list.scrollTop = here.offsetTop - list.clientHeight / 2;
  });
})();
