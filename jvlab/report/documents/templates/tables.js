// Tables of class "sortable": a click on a heading sorts, and the box above filters.
"use strict";
(() => {
  const inWords = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

  // A cell's number is in data-value, so that its rounding and its ± do not affect the order.
  const keyOf = (cell) =>
    "value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent.trim();

  function sort(table, heading) {
    const wasRising = heading.getAttribute("aria-sort") === "ascending";
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", wasRising ? "descending" : "ascending");
    const body = table.tBodies[0];
    const rows = [...body.rows].map((row) => [keyOf(row.cells[heading.cellIndex]), row]);
    rows.sort(([a], [b]) => {
      if (a === "" || b === "") return (a === "") - (b === ""); // unknown comes last either way
      const areNumbers = typeof a === "number" && typeof b === "number";
      return (areNumbers ? a - b : inWords.compare(a, b)) * (wasRising ? -1 : 1);
    });
    body.replaceChildren(...rows.map(([, row]) => row));
  }

  // Each term is a word to find, or a comparison such as "FF > 70" with the start of a heading.
  function testsOf(text, headings) {
    const terms = text.toLowerCase().replace(/\s*([<>]=?)\s*(\S*)(\s+%)?/g, "$1$2").split(/\s+/);
    return terms.filter(Boolean).map((term) => {
      const [, name, sign, orEqual, number] = term.match(/^([^<>]+)([<>])(=?)(.+)$/) ?? [];
      const limit = Number(number?.replace(",", ".").replace(/%$/, ""));
      const whole = headings.findIndex((heading) => heading.split(" ")[0] === name);
      const column = whole >= 0 ? whole : headings.findIndex((each) => each.startsWith(name));
      if (Number.isNaN(limit) || column < 0) {
        return (row) => [...row.cells].some((c) => c.textContent.toLowerCase().includes(term));
      }
      return (row) => {
        const value = keyOf(row.cells[column]);
        if (typeof value !== "number") return false;
        return value === limit ? Boolean(orEqual) : value > limit === (sign === ">");
      };
    });
  }

  function filter(table, text, count) {
    const headings = [...table.tHead.rows[0].cells].map((c) => c.textContent.trim().toLowerCase());
    const tests = testsOf(text, headings);
    const rows = [...table.tBodies[0].rows];
    for (const row of rows) row.hidden = !tests.every((passes) => passes(row));
    const shown = rows.filter((row) => !row.hidden).length;
    count.textContent = tests.length ? `${shown} of ${rows.length} rows match “${text}”` : "";
  }

  for (const holder of document.querySelectorAll(".sortable")) {
    const table = holder.querySelector("table");
    table.tHead.addEventListener("click", ({ target }) => {
      if (target.closest("th")) sort(table, target.closest("th"));
    });
    holder.querySelector("input")?.addEventListener("input", ({ target }) => {
      filter(table, target.value, holder.querySelector("output"));
    });
  }

  // A link to something that is folded away unfolds it.
  function reveal(id) {
    const target = document.getElementById(id);
    for (let at = target; at; at = at.parentElement) if (at.tagName === "DETAILS") at.open = true;
    target?.scrollIntoView();
  }
  addEventListener("click", ({ target }) => {
    const link = target.closest?.("a[href^='#']");
    if (link) reveal(link.hash.slice(1));
  });
  reveal(location.hash.slice(1));
})();
