// Says why a file picker refuses a choice. The limit itself is the picker's; see web/uploads.py.
(function () {
  function refusal(files, maxMb) {
    if (files.length > 1) return "Choose one file at a time.";
    if (!files.length || files[0].size <= maxMb * 2 ** 20) return null;
    const size = (Math.ceil((files[0].size / 2 ** 20) * 10) / 10).toLocaleString("en");
    return `${files[0].name} has ${size} MB, and the limit is ${maxMb} MB. Choose a smaller file.`;
  }

  function explain(event) {
    const box = event.target.closest?.("[data-max-mb]");
    const text = box && refusal((event.dataTransfer ?? event.target).files ?? [], box.dataset.maxMb);
    if (!text) return;
    const props = { children: text, className: "notice alarm", role: "alert" };
    window.dash_clientside.set_props(box.dataset.errors, {
      children: { namespace: "dash_html_components", type: "Div", props },
    });
  }

  for (const kind of ["change", "drop"]) document.addEventListener(kind, explain, true);
})();
