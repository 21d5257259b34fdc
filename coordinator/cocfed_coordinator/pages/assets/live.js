// Keep a page fresh for as long as the server gives it a pause, in seconds, as `data-refresh`.
const content = () => document.getElementById("content");
const keyOf = (control) => control.getAttribute("href") || control.id || control.textContent;

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  if (response.status === 429 || response.status >= 500) throw new Error(response.statusText);
  const fetched = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = fetched.getElementById("content");
  if (fresh.isEqualNode(content())) return;
  const focused = content().contains(document.activeElement) && keyOf(document.activeElement);
  const scrolled = document.getElementById("progress")?.scrollLeft;
  content().replaceWith(fresh);
  document.getElementById("progress")?.scrollTo(scrolled, 0);
  const controls = [...fresh.querySelectorAll("a, button, [tabindex]")];
  controls.find((each) => keyOf(each) === focused)?.focus({ preventScroll: true });
}

while (content().dataset.refresh) {
  await new Promise((resume) => setTimeout(resume, 1000 * content().dataset.refresh));
  if (document.hidden) continue;
  const reached = await refresh().then(() => true, () => false);
  document.getElementById("stale").hidden = reached;
}
