// @ts-check
// Picks a point of the curve, by its slider or on its chart.

/** @typedef {[place: [x: number, y: number], budget: string, words: string]} Stop */

/** @returns {Stop[]} */
function stops() {
  return JSON.parse(document.querySelector("#picker")?.getAttribute("data-points") ?? "[]");
}

/** @param {number} index */
function pick(index) {
  const stop = stops()[index];
  const slider = document.querySelector("#picker [type=range]");
  const budget = document.querySelector("#picker [name=budget]");
  if (!stop || !(slider instanceof HTMLInputElement && budget instanceof HTMLInputElement)) return;
  const [[x, y], sum, words] = stop;
  slider.value = String(index);
  slider.setAttribute("aria-valuetext", words);
  budget.value = sum;
  document.querySelector("#picker output")?.replaceChildren(words);
  const ring = document.querySelector("#frontier .picked");
  ring?.setAttribute("cx", `${100 * x}%`);
  ring?.setAttribute("cy", `${100 * (1 - y)}%`);
  ring?.setAttribute("r", "8");
}

document.addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement && target.matches("#picker [type=range]")) {
    pick(target.valueAsNumber);
  }
});

document.addEventListener("click", ({ target, clientX }) => {
  const chart = target instanceof Element ? target.closest("#frontier .plot > svg") : null;
  if (!chart) return;
  const { left, width } = chart.getBoundingClientRect();
  const distances = stops().map(([[x]]) => Math.abs(left + x * width - clientX));
  pick(distances.indexOf(Math.min(...distances)));
});
