const collator = new Intl.Collator(undefined, { numeric: true });
const BYTES = { kB: 1e3, MB: 1e6, GB: 1e9, TB: 1e12 };

function numberIn(text) {
  const [digits, unit] = text.split(" ");
  return parseFloat(digits.replace("inf", "1e300")) * (BYTES[unit] ?? 1);
}

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const compare = header.matches(".number") ? (a, b) => numberIn(a) - numberIn(b) : collator.compare;
  const rows = [...body.rows].map(row => [row.cells[header.cellIndex].textContent, row]);
  rows.sort(([a], [b]) => (!a || !b ? !a - !b : sign * compare(a, b))); // Empty cells go last.
  body.replaceChildren();
  for (const [, row] of rows) body.append(row);
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const header of all("#images th")) header.onclick = () => sortBy(header);

// Shows the whole of a folded table or list, and returns the first line that was hidden.
function unfold(card) {
  const first = all("tbody tr, li", card).find(line => !line.offsetParent);
  card.classList.remove("folded");
  card.querySelector(".unfold")?.remove();
  return first;
}

for (const button of all(".unfold")) {
  button.onclick = () => Object.assign(unfold(button.parentNode), { tabIndex: -1 }).focus();
}
for (const link of all('a[href^="#row-"]')) link.onclick = () => void unfold(document.getElementById("images"));

// A lineup's crops are set against the one that the reader chooses: the input, a method's result, or the truth.
for (const select of all(".against select")) {
  const figures = all("figure", select.closest(".lineup"));
  const side = (figure, layer, caption) => [figure.querySelector(`.${layer} img`).src, ...all(`.${caption} :is(h4, p)`, figure).map(e => e.textContent)];
  const results = figures.map(figure => side(figure, "after", "own"));
  const choices = select.length > results.length ? [side(figures[0], "before", "other"), ...results] : results;
  select.onchange = () => {
    const [source, ...texts] = choices[select.selectedIndex];
    for (const figure of figures) {
      figure.querySelector(".before img").src = source;
      all(".other :is(h4, p)", figure).forEach((element, index) => (element.textContent = texts[index]));
    }
    if (page.dataset.view !== "before") choose("view", "split");
  };
}

// `bench` shows one score at a time, and its methods' results whole.
for (const button of all("button[data-measure]")) button.onclick = () => choose("measure", button.dataset.measure);
if (document.getElementById("methods")) {
  choose("measure", 0);
  choose("view", "after");
}
