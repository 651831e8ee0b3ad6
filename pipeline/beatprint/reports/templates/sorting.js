"use strict";

const headings = [...document.querySelectorAll(".sortable thead th")];
const filter = document.querySelector("#filter");

// Sorts a heading's table by the cells' data-value, or else by their text. Empty values go last.
function sortBy(heading, sign) {
  const table = heading.closest("table");
  const words = new Intl.Collator("en", { numeric: true });
  const rows = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, value: cell.dataset.value ?? cell.textContent.trim() };
  });
  rows.sort(({ value: a }, { value: b }) => {
    if (a === "" || b === "") return (a === "") - (b === "");
    return sign * (Number.isNaN(a - b) ? words.compare(a, b) : a - b);
  });
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = document.createElement("tbody");
  for (const { row } of rows) body.append(row);
  table.tBodies[0].replaceWith(body);
}

function showRowsWith(text) {
  for (const row of document.querySelectorAll(".sortable tbody tr")) {
    row.hidden = !row.textContent.toLowerCase().includes(text.toLowerCase());
  }
}

// The order and the filter are kept in the browser's history, so that Back returns to them.
function remember(choice) {
  history.replaceState({ ...history.state, ...choice }, "");
}

headings.forEach((heading, column) => {
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    sortBy(heading, sign);
    remember({ column, sign });
  });
});

filter?.addEventListener("input", () => {
  showRowsWith(filter.value);
  remember({ text: filter.value });
});

if (history.state?.sign) sortBy(headings[history.state.column], history.state.sign);
if (history.state?.text) showRowsWith((filter.value = history.state.text));
