// The theme that the user chose in the dashboard, or else the system's.
document.documentElement.dataset.theme =
  localStorage.getItem("edgdash-theme") || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
