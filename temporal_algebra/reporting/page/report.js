"use strict";
(() => {
  const tree = document.getElementById("figure-tree");
  if (!tree) return;
  const [tools, nameBox, status, clearButton] = ["tools", "name", "status", "clear"].map((id) =>
    document.getElementById(id),
  );
  const names = [...document.getElementById("names").options].map((option) => option.value);
  const parts = [...tree.children];
  const FEW_PARTS = 6;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const occurrences = (number) => all(`[data-element="${number}"]`);
  const numbers = (text) => text.split(" ").filter(Boolean);
  const hint = all("tr[data-events]").length ? "Choose a row of a table to see it here" : "";

  function clear() {
    for (const mark of ["chosen", "failed", "found", "elsewhere"]) {
      for (const element of all(`.${mark}`)) element.classList.remove(mark);
    }
    for (const label of all(".order")) label.remove();
    for (const row of all("tr[aria-current]")) row.removeAttribute("aria-current");
    status.value = hint;
    clearButton.hidden = true;
  }

  function numberEvent(element, position) {
    element.classList.add("chosen");
    if (element.dataset.role !== "event") return;
    const circle = element.querySelector("circle");
    const label = document.createElementNS(circle.namespaceURI, "text");
    label.classList.add("order");
    label.setAttribute("y", circle.cy.baseVal.value + 4.5);
    label.textContent = position;
    circle.after(label);
  }

  // A row of an outline shows while all the rows that it belongs to are open.
  function fold() {
    let deepest = 0;
    for (const row of all("tr[data-level]")) {
      const level = Number(row.dataset.level);
      row.classList.toggle("folded", level > deepest);
      if (level <= deepest) deepest = row.ariaExpanded === "true" ? level + 1 : level;
    }
  }

  function choose(row) {
    const wasChosen = row.hasAttribute("aria-current");
    if (row.ariaExpanded) row.ariaExpanded = String(!wasChosen);
    fold();
    clear();
    if (wasChosen) return;
    row.setAttribute("aria-current", "true");
    status.value = "";
    clearButton.hidden = false;
    for (const element of numbers(row.dataset.failed).flatMap(occurrences)) {
      element.classList.add("failed");
    }
    numbers(row.dataset.events).forEach((number, index) => {
      for (const element of occurrences(number)) numberEvent(element, "ordered" in row.dataset ? index + 1 : "");
    });
    const holding = parts.filter((part) => part.querySelector(".chosen"));
    if (parts.length > FEW_PARTS && holding.length) {
      for (const part of parts) part.classList.toggle("elsewhere", !holding.includes(part));
      status.value = `Showing ${holding.length} of ${parts.length} parts`;
    }
    const first = tree.querySelector(".chosen");
    if (first) bringUp(first);
  }

  function bringUp(element) {
    const offset = element.getBoundingClientRect().top - tree.getBoundingClientRect().top;
    tree.scrollTop += offset - tree.clientHeight / 2;
    element.scrollIntoView({ block: "nearest" });
  }

  // Goes to the one after the last found, so that asking again visits each in turn.
  function visit(elements) {
    const found = tree.querySelector(".found");
    const next = elements[(elements.indexOf(found) + 1) % elements.length];
    found?.classList.remove("found");
    next.classList.add("found");
    next.closest("svg").classList.remove("elsewhere");
    bringUp(next);
    const name = names[next.dataset.element];
    status.value = `${name}: ${elements.indexOf(next) + 1} of ${elements.length}`;
    clearButton.hidden = false;
  }

  for (const row of all("tr[data-events]")) {
    row.addEventListener("click", () => choose(row));
    row.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      choose(row);
    });
  }
  tree.addEventListener("click", (event) => {
    const { from, to } = event.target.closest("[data-element]")?.dataset ?? {};
    if (from) visit(all(`[data-to="${from}"]`));
    else if (to) visit(all(`[data-from="${to}"]`));
  });
  tools.addEventListener("submit", (event) => {
    event.preventDefault();
    const sought = nameBox.value.trim().toLowerCase();
    const like = (name) => name.toLowerCase().includes(sought);
    const number = names.includes(nameBox.value) ? names.indexOf(nameBox.value) : names.findIndex(like);
    if (number < 0) status.value = "No such name";
    else visit(occurrences(number));
  });
  clearButton.addEventListener("click", clear);
  for (const row of all("tr[data-level]")) {
    const isParent = Number(row.nextElementSibling?.dataset.level) > Number(row.dataset.level);
    if (isParent) row.ariaExpanded = "false";
  }
  fold();
  clear();
})();
