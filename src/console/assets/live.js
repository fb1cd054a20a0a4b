// @ts-check
// Keeps a running job's page current, and fetches the curves that a page left for later.

const POLL_MILLISECONDS = 1000;

/**
 * Fetches another page of the console.
 * @param {{pathname: string, search: string}} address
 */
async function fetchPage({ pathname, search }) {
  // From the origin, since fetch refuses an address that inherits a user name and key.
  const response = await fetch(location.origin + pathname + search);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (response.ok) return page;
  throw new Error(page.querySelector("#cause")?.textContent ?? `error ${response.status}`);
}

/**
 * Replaces only the sections that differ, so that the others keep their focus and selection.
 * @param {Document} page
 */
function show(page) {
  const shown = [...document.querySelectorAll("main > *")];
  const fresh = [...page.querySelectorAll("main > *")];
  if (fresh.length !== shown.length) {
    document.querySelector("main")?.replaceChildren(...fresh);
    return;
  }
  fresh.forEach((section, index) => {
    if (!section.isEqualNode(shown[index])) shown[index].replaceWith(section);
  });
}

async function followJob() {
  while (document.querySelector("#progress, #pending")) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    try {
      show(await fetchPage(location));
    } catch {
      document.querySelector("#connection")?.replaceChildren("No answer. Trying again…");
    }
  }
}

async function drawCurves() {
  const link = document.querySelector("#deferred");
  if (!(link instanceof HTMLAnchorElement)) return;
  const status = link.parentElement;
  status?.replaceChildren("Drawing the curves…");
  try {
    const curves = (await fetchPage(link)).querySelector("#curves");
    if (curves) document.querySelector("#curves")?.replaceWith(curves);
  } catch (error) {
    const cause = error instanceof Error ? error.message : error;
    status?.replaceChildren(`The curves could not be drawn: ${cause}`);
  }
}

followJob().then(drawCurves);
