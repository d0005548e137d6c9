// Each id opens its card, which is in this file. The link itself leads to the full page, in a folder beside it.
const dialog = document.querySelector("dialog");
let openChart = null;

document.querySelector("#series table").addEventListener("click", async event => {
  const card = event.target.closest("a")?.getAttribute("href");
  if (!card || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  openChart?.destroy();
  const template = [...document.querySelectorAll("template")].find(each => each.dataset.page === card);
  dialog.lastElementChild.replaceChildren(template.content.cloneNode(true));
  dialog.showModal();
  dialog.scrollTop = 0;
  openChart = await startChart(dialog);
});

dialog.querySelector("button").addEventListener("click", () => dialog.close());
