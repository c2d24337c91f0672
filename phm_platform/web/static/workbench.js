// What the workbench adds to report.js: downloads, progress, dropping files, and the explorers.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const one = (selector) => document.querySelector(selector);

// A spreadsheet would run text that starts like a formula; a leading quote stops it.
function csvField(cell) {
  const isNumber = cell.classList.contains("number") && cell.dataset.order;
  const text = isNumber ? cell.dataset.order : cell.textContent.trim();
  return `"${(!isNumber && /^[=+\-@]/.test(text) ? "'" : "") + text.replaceAll('"', '""')}"`;
}

function addDownload(holder) {
  const button = Object.assign(document.createElement("button"), {
    className: "button download",
    textContent: "Download CSV",
  });
  button.addEventListener("click", () => {
    const rows = all("tr", holder).filter((row) => !row.hidden);
    const text = rows.map((row) => [...row.cells].map(csvField).join(",") + "\r\n").join("");
    const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    const title = `${one("h1").textContent} ${holder.closest("section")?.dataset.anchor ?? ""}`;
    const download = `${title.trim().replace(/[^\p{L}\p{N}]+/gu, "-")}.csv`;
    Object.assign(document.createElement("a"), { href, download }).click();
    URL.revokeObjectURL(href);
  });
  holder.querySelector(".scroll").before(button);
}

// Once the work is done the page shows its results, unless that would lose what was typed.
async function followProgress(notice) {
  let hasTyped = false;
  addEventListener("input", (event) => (hasTyped ||= event.target.form?.method === "post"));
  const status = notice.querySelector("span");
  for (let isBusy = true; isBusy; ) {
    await new Promise((resume) => setTimeout(resume, 700));
    try {
      const state = await (await fetch("/activity.json")).json();
      [isBusy, status.textContent] = [state.is_busy, state.text || "Queued."];
    } catch {
      status.textContent = "The workbench has stopped. This is taken up when it starts again.";
      return;
    }
  }
  status.textContent = "Finished. Reload the page to see the outcome.";
  if (!hasTyped) location.reload();
}

async function upload(files, status) {
  const [pages, problems] = [[], []];
  for (const [index, file] of [...files].entries()) {
    status.textContent = `Sending ${file.name} (${index + 1} of ${files.length})`;
    const address = `/files?${new URLSearchParams({ name: file.name })}`;
    try {
      const answer = await (await fetch(address, { method: "POST", body: file })).json();
      answer.page ? pages.push(answer.page) : problems.push(answer.problem);
    } catch {
      problems.push(`${file.name} could not be sent. It may be a folder, or too large.`);
    }
  }
  status.textContent = problems.join(" ") || "Reading.";
  if (problems.length && pages.length) status.append(" Reload the page to see the others.");
  if (!problems.length) location.assign(pages.length === 1 ? pages[0] : "/files");
}

function takeDrops(zone) {
  const [status, input] = [zone.querySelector("span"), zone.querySelector("input")];
  input.addEventListener("change", () => upload(input.files, status));
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type === "drop") upload(event.dataTransfer.files, status);
    });
  }
}

function showFieldsOfKind(form) {
  for (const label of all("[data-for]", form)) {
    label.hidden = !label.dataset.for.split(" ").includes(form.elements.kind.value);
  }
}

// The form is the view's state, and the address always holds it.
class Explorer {
  constructor(form, plot) {
    Object.assign(this, { form, plot, fields: form.elements, latest: 0 });
    form.addEventListener("change", ({ target }) => {
      target.name === "drag" ? this.remember() : this.redraw();
    });
    plot.on("plotly_relayout", (change) => this.dragged(change));
    plot.on("plotly_doubleclick", () => this.zoom("", ""));
    this.restoreZoom();
  }

  get query() {
    const given = [...new FormData(this.form)];
    return new URLSearchParams(given.filter(([name, value]) => value || name === "beside"));
  }

  get isFlight() {
    return this.form.dataset.subject === "flight";
  }

  remember() {
    history.replaceState(null, "", `?${this.query}`);
    for (const back of all("[name=back]")) back.value = location.pathname + location.search;
  }

  dragged(change) {
    const [from, to] = [0, 1].map(
      (end) => Object.entries(change).find(([key]) => key.endsWith(`.range[${end}]`))?.[1],
    );
    if (from === undefined || to === undefined) return;
    const ends = [from, to].map((end) => (this.isFlight ? Math.max(end, 0).toFixed(3) : end));
    if (this.fields.drag.value === "zoom") return this.zoom(...ends);
    if (this.fields.drag.value === "verdict") return this.pickSpan(from, to);
    const query = this.query;
    query.set("from", ends[0]);
    query.set("to", ends[1]);
    location.assign(`/explore/likes?${query}`);
  }

  zoom(from, to) {
    [this.fields.from.value, this.fields.to.value] = [from, to];
    this.isFlight || !from ? this.redraw() : this.remember();
  }

  restoreZoom() {
    const range = [this.fields.from.value, this.fields.to.value];
    if (!this.isFlight && range[0]) Plotly.relayout(this.plot, { "xaxis.range": range });
  }

  async pickSpan(from, to) {
    const { elements } = one("#verdict");
    const asField = (end) =>
      typeof end === "number" ? Math.round(end) : `${end} 00:00`.slice(0, 16).replace(" ", "T");
    [elements.from.value, elements.to.value] = [asField(from), asField(to)];
    await this.redraw();
    const look = { type: "rect", fillcolor: "#0072b230", line: { width: 0 } };
    const span = { ...look, x0: from, x1: to, yref: "paper", y0: 0, y1: 1 };
    await Plotly.relayout(this.plot, { shapes: [...(this.plot.layout.shapes ?? []), span] });
    elements.verdict.focus();
  }

  async redraw() {
    this.remember();
    const turn = ++this.latest;
    document.body.ariaBusy = "true";
    const answer = await fetch(location.href);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (turn !== this.latest) return;
    if (!answer.ok) return location.reload(); // which shows the reason
    const { figures, arrays } = JSON.parse(page.getElementById("figures").textContent);
    const { data, layout } = withArrays(figures[0], arrays);
    this.plot.style.minHeight = this.plot.style.height = `${layout.height}px`;
    this.form.querySelector("summary").textContent = page.querySelector("summary").textContent;
    await Plotly.react(this.plot, data, layout);
    this.restoreZoom();
    document.body.ariaBusy = "false";
  }
}

function withArrays(figure, arrays) {
  for (const trace of figure.data) {
    for (const [name, value] of Object.entries(trace)) {
      if (value?.array !== undefined) trace[name] = { ...arrays[value.array] };
    }
  }
  return figure;
}

async function explore(form, plot) {
  while (plot && !plot.on) await new Promise(requestAnimationFrame); // report.js draws it
  if (plot) new Explorer(form, plot);
  form.dataset.ready = "";
}

all(".table").forEach(addDownload);
all("#progress").forEach(followProgress);
all("#drop").forEach(takeDrops);
all("#explorer").forEach((form) => explore(form, one(".plot")));
for (const form of all("#add")) {
  form.addEventListener("change", () => showFieldsOfKind(form));
  showFieldsOfKind(form);
}
for (const author of all("[name=author]")) {
  author.value ||= localStorage.author ?? "";
  author.addEventListener("change", () => (localStorage.author = author.value));
}
