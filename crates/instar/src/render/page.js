const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const search = document.getElementById("page-search");
const pressed = (group) => all(`#${group} [aria-pressed=true]`).map((button) => button.value);

// Within a row of buttons any match will do; an item must pass both rows and the search.
// A card stays if it or one within it passes, and then opens to show that one.
function filter() {
  const [sorts, classes] = [pressed("page-sorts"), pressed("page-classes")];
  const text = search.value.toLowerCase();
  const isFiltered = sorts.length > 0 || classes.length > 0 || text !== "";
  const passes = ({ dataset }) =>
    (sorts.length === 0 || sorts.includes(dataset.sort)) &&
    (classes.length === 0 || classes.some((name) => dataset.classes.split(" ").includes(name))) &&
    dataset.text.toLowerCase().includes(text);
  for (const part of all("main .card, main section, main .fold")) {
    const holdsOne = all(".card", part).some(passes);
    part.hidden = !holdsOne && !(part.matches(".card") && passes(part));
    if (isFiltered && holdsOne && part.matches("details")) part.open = true;
  }
  document.getElementById("page-nothing").hidden = all("main .card").some(passes);
}

// A link shows its card, whatever hides or folds it.
function reveal() {
  const card = document.getElementById(location.hash.slice(1));
  if (!card?.matches(".card")) return;
  if (card.closest("[hidden]")) {
    for (const button of all("nav button")) button.setAttribute("aria-pressed", false);
    search.value = "";
    filter();
  }
  for (let part = card; part; part = part.parentElement.closest("details")) part.open = true;
  card.querySelector("summary").focus();
  card.scrollIntoView();
}

// Moves to the card after or before the one that has the focus.
function step(by) {
  const heads = all("main summary").filter((head) => head.checkVisibility());
  const at = heads.indexOf(document.activeElement.closest("details")?.querySelector("summary"));
  heads[Math.max(at + by, 0)]?.focus();
}

async function copy(button) {
  const code = button.nextElementSibling;
  getSelection().selectAllChildren(code);
  const written = navigator.clipboard?.writeText(code.textContent) ?? Promise.reject();
  button.textContent = await written.then(() => "Copied", () => "Selected");
}

search?.addEventListener("input", filter);
for (const button of all("nav button")) {
  button.addEventListener("click", () => {
    button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") !== "true");
    filter();
  });
}
for (const button of all(".accept button")) button.addEventListener("click", () => copy(button));
// A link to the card that the address already names changes no address.
for (const link of all("a")) {
  link.addEventListener("click", () => link.hash === location.hash && setTimeout(reveal));
}
addEventListener("hashchange", reveal);
addEventListener("keydown", (event) => {
  if (event.target === search || event.ctrlKey || event.metaKey || event.altKey) return;
  const action = { j: () => step(1), k: () => step(-1), "/": () => search?.focus() }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});
addEventListener("load", reveal);
