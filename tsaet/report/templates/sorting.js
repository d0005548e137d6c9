const table = document.querySelector("#series table");
const body = table.tBodies[0];
const rows = [...body.rows];
const headings = [...table.tHead.rows[0].cells];
const shown = rows.filter(row => !row.classList.contains("more")).length;
const collator = new Intl.Collator("en", { numeric: true });

function sortBy(heading, column) {
  const isNumber = heading.classList.contains("number");
  const before = heading.getAttribute("aria-sort");
  const isFalling = before ? before === "ascending" : isNumber;
  const number = text => Number(text.replaceAll(",", ""));
  const compare = isNumber ? (a, b) => number(a) - number(b) : collator.compare;
  const sorted = rows.map(row => [row.cells[column].textContent, row]);
  // Empty cells come last either way.
  sorted.sort(([a], [b]) => (a && b ? compare(a, b) * (isFalling ? -1 : 1) : !a - !b));
  sorted.forEach(([, row], place) => row.classList.toggle("more", place >= shown));
  body.replaceChildren(...sorted.map(([, row]) => row));
  headings.forEach(each => each.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", isFalling ? "descending" : "ascending");
}

headings.forEach((heading, column) => {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortBy(heading, column));
});
