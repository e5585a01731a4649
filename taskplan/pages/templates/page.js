"use strict";

// The report carries Plotly compressed, which makes each published run three megabytes smaller.
async function unpackPlotly(packed) {
  const bytes = Uint8Array.from(atob(packed.textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = document.createElement("script");
  script.textContent = await new Response(stream).text();
  document.head.append(script);
}

async function drawCharts() {
  const packed = document.getElementById("packed-plotly");
  if (packed) await unpackPlotly(packed);
  for (const plot of document.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(plot.dataset.figure);
    await Plotly.newPlot(plot, data, layout, { displayModeBar: false, responsive: true });
  }
  document.body.dataset.drawn = "all";
}

for (const list of document.querySelectorAll("[data-go]")) list.addEventListener("change", () => location.assign(list.value));
for (const button of document.querySelectorAll("[data-print]")) button.addEventListener("click", () => print());
for (const form of document.querySelectorAll("[data-keep]")) {
  const askFirst = (leaving) => leaving.preventDefault();
  form.addEventListener("input", () => addEventListener("beforeunload", askFirst));
  form.addEventListener("submit", () => removeEventListener("beforeunload", askFirst));
}

// Unsaved decisions outlast paging, sorting and searching, and are all posted together. A new run starts afresh.
function keepDecisions(form) {
  const key = `decisions on ${form.elements.run.value}`;
  const chosen = JSON.parse(sessionStorage.getItem(key) ?? "{}");
  const button = form.querySelector("button");
  const label = button.textContent;
  function remember() {
    for (const field of form.elements) if (field.name.startsWith("row-")) chosen[field.name] = field.value;
    sessionStorage.setItem(key, JSON.stringify(chosen));
    const count = Object.values(chosen).filter(Boolean).length;
    button.textContent = count ? `${label} (${count} not yet saved)` : label;
  }
  for (const [name, value] of Object.entries(chosen)) {
    if (form.elements[name]) form.elements[name].value = value;
    else if (value) form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
  addEventListener("change", remember);
  remember();
}

document.querySelectorAll("form#decisions").forEach(keepDecisions);
drawCharts();
