// The search of the status page. It keeps the rows that match, and Enter opens the chart of the first.
{
  const field = Object.assign(make("input", ""), { type: "search", placeholder: "Search", ariaLabel: "Search" });
  const found = Object.assign(make("div", "found"), { role: "status" });
  const top = Object.assign(make("a", "", "‹ All series"), { href: "#" });
  document.body.prepend(make("nav", "bar", top, field, found));

  field.oninput = () => {
    const matches = matcherOf(field.value),
      isOn = Boolean(field.value.trim());
    for (const row of all(document, "tbody tr")) {
      const text = [...row.cells].map(cell => cell.textContent).join(" ");
      row.classList.toggle("hit", isOn && matches(text, ""));
    }
    document.body.classList.toggle("searching", isOn);
    found.textContent = isOn ? `Found ${counted(all(document, ".hit").length, "row")}.` : "";
  };
  field.onkeydown = event => {
    const naming = link => namingOf(field.value, { id: link.textContent });
    if (event.key === "Enter") all(document, ".hit a").sort((a, b) => naming(b) - naming(a))[0]?.click();
  };
  document.addEventListener("keydown", event => {
    if (event.key === "/" && !isTyping(event)) (event.preventDefault(), field.focus());
  });
  // A search hides the charts, so a link ends it.
  document.addEventListener("click", event => {
    if (event.target.closest("a[href^='#']")) ((field.value = ""), field.oninput());
  });
}
