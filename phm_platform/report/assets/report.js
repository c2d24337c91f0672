// Sorting and searching of tables, tabs, and the drawing of the figures that are in sight.
"use strict";

const SEARCHABLE_ROWS = 6;
const PLOT_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const stored = JSON.parse(document.getElementById("figures").textContent);
const collator = new Intl.Collator("en", { numeric: true });

function compareCells(one, other) {
  const [a, b] = [one.dataset.order, other.dataset.order];
  return a && b ? a - b : collator.compare(one.textContent, other.textContent);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const each of heading.parentNode.cells) each.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const cells = [...body.rows].map((row) => row.cells[heading.cellIndex]);
  cells.sort((a, b) => !a.textContent - !b.textContent || sign * compareCells(a, b));
  for (const cell of cells) body.append(cell.parentNode);
}

function addSearch(holder) {
  const rows = [...holder.querySelector("tbody").rows];
  if (rows.length < SEARCHABLE_ROWS) return;
  const box = Object.assign(document.createElement("input"), {
    type: "search",
    placeholder: `Search ${rows.length.toLocaleString("en")} rows`,
    ariaLabel: "Search this table",
  });
  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
  holder.querySelector(".scroll").before(box);
}

function showTab(tabs) {
  const links = [...tabs.querySelectorAll(":scope > nav a")];
  const chosen =
    links.find((link) => link.hash === location.hash) ??
    links.find((link) => link.classList.contains("flagged")) ??
    links[0];
  tabs.querySelectorAll(":scope > .tab").forEach((tab, index) => {
    tab.hidden = links[index] !== chosen;
    links[index].ariaCurrent = tab.hidden ? null : "true";
  });
  if (chosen.hash === location.hash) chosen.scrollIntoView({ block: "nearest" });
}

async function drawPlots() {
  for (const plot of document.querySelectorAll(".plot")) {
    if (plot.closest("[hidden]")) continue;
    if (plot.data) {
      Plotly.Plots.resize(plot); // the window may have changed while its tab was hidden
      continue;
    }
    const { data, layout } = stored.figures[plot.dataset.figure];
    for (const trace of data) {
      for (const [name, value] of Object.entries(trace)) {
        if (value?.array !== undefined) trace[name] = { ...stored.arrays[value.array] };
      }
    }
    await Plotly.newPlot(plot, data, layout, PLOT_OPTIONS);
    await new Promise((resume) => setTimeout(resume));
  }
}

async function follow() {
  document.body.ariaBusy = "true";
  document.querySelectorAll(".tabs").forEach(showTab);
  const sections = [...document.querySelectorAll("section")];
  sections.find((section) => `#${section.dataset.anchor}` === location.hash)?.scrollIntoView();
  await drawPlots();
  document.body.ariaBusy = "false";
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
document.querySelectorAll(".table").forEach(addSearch);
addEventListener("hashchange", follow);
follow();
