// @ts-check
// Reads a dropped file, again with each change to how it is read, and then plans from it.

/** The fields that say nothing of how the file is read. */
const GOAL_FIELDS = "#goal *";

/** @type {File | undefined} */
let file;
let latestReading = 0;

/** @param {string} words */
function say(words, isFault = false) {
  const status = document.querySelector("#status");
  status?.replaceChildren(words);
  status?.classList.toggle("notice", isFault);
  if (isFault) status?.scrollIntoView({ block: "nearest" });
}

/** The form's fields that hold something. */
function choices() {
  const form = document.querySelector("form#reading");
  const fields = form instanceof HTMLFormElement ? [...new FormData(form)] : [];
  const filled = new Map(fields.filter(([, value]) => value));
  const isNeeded = (/** @type {string} */ name) =>
    !name.startsWith("was:") || filled.has(`unit:${name.slice(4)}`);
  const pairs = fields.filter(([name, value]) => value && isNeeded(name));
  return new URLSearchParams(pairs.map(([name, value]) => [name, String(value)]));
}

/**
 * @param {string} step
 * @param {URLSearchParams} query
 */
async function send(step, query) {
  const address = `${location.origin}/console/plan/${step}?${query}`;
  const response = await fetch(address, { method: "POST", body: file }).catch(() => {
    throw new Error("The file could not be sent. If it has changed since, choose it again.");
  });
  const text = await response.text();
  const page = new DOMParser().parseFromString(text, "text/html");
  if (response.ok) return { page, url: response.url };
  throw new Error(page.querySelector("#cause")?.textContent ?? text);
}

/** @param {URLSearchParams} query */
async function read(query) {
  const reading = ++latestReading;
  if (!query.has("name")) query.set("name", file?.name.replace(/\.[^.]+$/, "") ?? "");
  say(`Reading ${file?.name}…`);
  // A plan must come from the reading that is on the page.
  document.querySelector("#goal button")?.setAttribute("disabled", "");
  const { page } = await send("read", query);
  const form = page.querySelector("#reading");
  if (reading !== latestReading || !form) return;
  const controls = () => [...document.querySelectorAll("#reading :is(input, select)")];
  const focused = controls().indexOf(/** @type {Element} */ (document.activeElement));
  document.querySelector("#reading")?.replaceWith(form);
  /** @type {HTMLElement | undefined} */ (controls()[focused])?.focus();
  say(`${file?.name}: ${form.querySelector("h2")?.textContent}.`);
}

/** @param {File | undefined} chosen */
async function take(chosen) {
  if (!chosen) return;
  file = chosen;
  document.querySelector("#reading")?.replaceChildren();
  await read(new URLSearchParams());
}

/** @param {string} address */
async function takeSample(address) {
  const response = await fetch(location.origin + address);
  if (!response.ok) throw new Error("That file is no longer on offer. Drop it here.");
  await take(new File([await response.blob()], decodeURIComponent(address).replace(/.*\//, "")));
}

async function plan() {
  const button = document.querySelector("#goal button");
  button?.setAttribute("disabled", "");
  say(`Storing ${file?.name}…`);
  try {
    location.assign((await send("solve", choices())).url);
  } finally {
    button?.removeAttribute("disabled");
  }
}

/** @param {Promise<void>} work */
function report(work) {
  work.catch((error) => say(error.message, true));
}

const drop = document.querySelector("#drop");
if (drop instanceof HTMLElement) {
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    report(take(event.dataTransfer?.files[0]));
  });
  document.addEventListener("change", ({ target }) => {
    if (target instanceof HTMLInputElement && target.type === "file") {
      report(take(target.files?.[0]));
      // So that the same file can be chosen again, once it is mended.
      target.value = "";
    } else if (target instanceof Element && !target.matches(GOAL_FIELDS)) {
      report(read(choices()));
    }
  });
  document.addEventListener("input", ({ target }) => {
    // Typing a goal's number chooses that goal.
    const row = target instanceof Element ? target.closest(".goals > div") : null;
    const radio = row?.querySelector("[type=radio]");
    if (radio instanceof HTMLInputElement) radio.checked = true;
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    if (document.activeElement?.matches(`${GOAL_FIELDS}, body`)) report(plan());
  });
  if (drop.dataset.sample) report(takeSample(drop.dataset.sample));
}
