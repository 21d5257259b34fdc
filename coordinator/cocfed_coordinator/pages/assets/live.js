// Keep a page fresh for as long as the server gives it a pause, in seconds, as `data-refresh`.
const content = () => document.getElementById("content");

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  if (response.status === 429 || response.status >= 500) throw new Error(response.statusText);
  const fetched = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = fetched.getElementById("content");
  if (fresh.isEqualNode(content())) return;
  const focused = document.activeElement.getAttribute("href");
  content().replaceWith(fresh);
  [...fresh.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
}

while (content().dataset.refresh) {
  await new Promise((resume) => setTimeout(resume, 1000 * content().dataset.refresh));
  if (document.hidden) continue;
  const reached = await refresh().then(() => true, () => false);
  document.getElementById("stale").hidden = reached;
}
