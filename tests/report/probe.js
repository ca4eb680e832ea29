// Runs inside a report, ahead of its own script. `summary` is the run's summary.json. It leaves its findings in #probe.
const faults = [];
addEventListener("error", (event) => faults.push("error: " + (event.message ?? event.target.outerHTML)), true);
addEventListener("securitypolicyviolation", (event) => faults.push("request: " + event.blockedURI));

function checkNumbers() {
  const shown = [...document.querySelectorAll("[data-key]")];
  for (const element of shown) {
    const text = element.textContent.replaceAll(",", "");
    const [, decimals = "", exponent = 0] = text.match(/^-?\d+(?:\.(\d+))?(?:e(-?\d+))?$/);
    if (!(Math.abs(text - summary[element.dataset.key]) <= 0.500001 * 10 ** (exponent - decimals.length))) {
      faults.push(`${element.dataset.key} is ${text}, not ${summary[element.dataset.key]}`);
    }
  }
  return new Set(shown.map((element) => element.dataset.key)).size;
}

// By what the reader sees, not by the keys that the page sorts on.
function checkSorting() {
  let reordered = 0;
  for (const head of document.querySelectorAll("th")) {
    const column = () => [...head.closest("table").tBodies[0].rows].map((row) => row.cells[head.cellIndex].textContent);
    for (const sign of [1, -1]) {
      const before = column();
      head.click();
      const after = column();
      const numbers = after.map((text) => parseFloat(text.replaceAll(",", "")));
      const inOrder = (i) => head.classList.contains("n")
          ? !/\d|nan/i.test(after[i]) || sign * (numbers[i] - numbers[i - 1]) >= 0
          : sign * after[i].localeCompare(after[i - 1], "en", {numeric: true}) >= 0;
      if (after.length !== before.length || !after.every((_, i) => i === 0 || inOrder(i))) {
        faults.push("not sorted: " + head.textContent);
      }
      reordered += after.join() !== before.join();
    }
  }
  return reordered;
}

addEventListener("load", () => {
  const keys = checkNumbers();
  const reordered = checkSorting();
  for (const entry of performance.getEntriesByType("resource")) faults.push("request: " + entry.name);
  if (document.querySelector("[src], link, a:not([href^='#'])")) faults.push("the page refers to something outside");
  if (document.scripts.length !== 2) faults.push("there is a foreign script");
  for (const path of document.querySelectorAll("path")) {
    if (/[^MLHVAhz\d. -]/.test(path.getAttribute("d"))) faults.push("bad path");
  }
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");
  const cells = [...document.querySelectorAll("td")].map((cell) => cell.textContent);
  for (const id of ids.filter((id) => !cells.includes(id))) faults.push("no cell reads " + id);
  if (keys < 15) faults.push(`only ${keys} figures were compared`);
  if (reordered < 20) faults.push(`only ${reordered} clicks changed an order`);
  document.body.textContent = "probe: " + (faults.join("; ") || "no faults") + ".";
});
