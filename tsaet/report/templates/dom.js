// What every script shares. Users' text goes into the page only as text nodes.
function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function button(text, onclick, label = text) {
  return Object.assign(make("button", "", text), { type: "button", onclick, ariaLabel: label, title: label });
}

const all = (root, selector) => [...root.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const isNarrow = () => matchMedia("(max-width: 660px)").matches;
const isStacked = () => matchMedia("(max-width: 999px)").matches; // the list is below the chart
const isTyping = event =>
  event.ctrlKey ||
  event.metaKey ||
  event.altKey ||
  event.target.matches("input:not([type=checkbox]), textarea, select");

// No line may break at the hyphens of a date.
function withWholeDates(text) {
  return text.split(/(\d{4}-\d\d-\d\d)/).map((part, place) => (place % 2 ? make("span", "date", part) : part));
}

// Whether its middle is on the screen, below the bar.
function isOnScreen(element) {
  const { top, height } = element.getBoundingClientRect(),
    middle = top + height / 2;
  return document.querySelector(".bar").offsetHeight < middle && middle < innerHeight;
}

// The inverse of `packed` in packing.py.
async function unpack(text) {
  const letters = atob(text),
    bytes = new Uint8Array(letters.length);
  for (let place = 0; place < bytes.length; place++) bytes[place] = letters.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}
