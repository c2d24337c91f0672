// Sorting and searching of tables, tabs, and the drawing of the figures that are in sight.
"use strict";

const SEARCHABLE_ROWS = 6;
const LEGEND_ROW_PX = 20;
const PLOT_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const stored = JSON.parse(document.getElementById("figures").textContent);
const isPhone = matchMedia("screen and (max-width: 640px)").matches;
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

function labelCards(holder) {
  if (!holder.querySelector("td.prose") || holder.querySelector(".plain td.number")) return;
  holder.classList.add("cards");
  const headings = [...holder.querySelectorAll("th")].map((each) => each.textContent);
  for (const cell of holder.querySelectorAll("td:not(.prose, :has(.badge))")) {
    if (headings[cell.cellIndex]) cell.dataset.label = headings[cell.cellIndex];
  }
}

// Puts the panels of a grid under one another, and makes room for a legend that wraps.
function fitToPhone(data, layout) {
  layout.dragmode = false; // so that a finger scrolls the page
  for (const [name, axis] of Object.entries(layout)) {
    if (name.startsWith("xaxis") && axis.type === "date") axis.nticks = 3;
  }
  const { nPanels, rowPx, gapPx } = layout.meta ?? {};
  if (nPanels) {
    const inner = nPanels * (rowPx + gapPx) - gapPx;
    for (let index = 0; index < nPanels; index++) {
      const suffix = index ? index + 1 : "";
      const top = 1 - (index * (rowPx + gapPx)) / inner;
      const across = Object.assign(layout[`xaxis${suffix}`], { domain: [0, 1] });
      if (index < nPanels - 1) across.title = null;
      if (across.matches || !index) across.showticklabels = !layout.xaxis2?.matches || index === nPanels - 1;
      layout[`yaxis${suffix}`].domain = [Math.max(top - rowPx / inner, 0), top];
      const title = layout.annotations.find((each) => each.name === `title${suffix}`);
      if (title) Object.assign(title, { x: 0, y: top });
    }
    layout.legend.y = 1 + ((layout.legend.y - 1) * (layout.height - layout.margin.t - layout.margin.b)) / inner;
    layout.height = inner + layout.margin.t + layout.margin.b;
  }
  const nNames = [...data, ...layout.shapes].filter((each) => each.showlegend).length;
  const legendPx = LEGEND_ROW_PX * Math.max(Math.ceil(nNames / 2) - 1, 0);
  layout.margin.t += legendPx;
  layout.height += legendPx;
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
    if (isPhone) fitToPhone(data, layout);
    plot.style.minHeight = `${layout.height}px`;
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
document.querySelectorAll(".table:not(.plain)").forEach(addSearch);
if (isPhone) document.querySelectorAll(".table").forEach(labelCards);
addEventListener("hashchange", follow);
follow();
