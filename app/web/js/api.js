// The public API. Addresses are relative, so the page also works under a proxy's path.

import { h } from "./dom.js";
import { askForKey, storedKey } from "./key.js";

/** Something to tell the planner, with the fields of the API's problem document where there is one. */
export class Refusal extends Error {
  constructor(detail, problem = {}) {
    super(detail);
    Object.assign(this, problem);
  }
}

export function path(...parts) {
  // A browser would resolve these, and so reach the record's collection or plant instead.
  const dots = parts.find((part) => part === "." || part === "..");
  if (dots) throw new Refusal(`A browser cannot address the id "${dots}"; change it through a sheet.`);
  return ["v1", ...parts.map(encodeURIComponent)].join("/");
}

export async function request(method, address, { query = {}, json, file, headers = {} } = {}) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ""));
  const url = search.size ? `${address}?${search}` : address;
  const body = file ? new FormData() : JSON.stringify(json);
  if (file) body.append("file", file);
  for (;;) {
    const key = storedKey();
    const sent = { ...headers };
    if (key) sent.Authorization = `Bearer ${key}`;
    if (json !== undefined) sent["Content-Type"] = "application/json";
    const response = await fetch(url, { method, body, headers: sent, cache: "no-store" }).catch(() => {
      throw new Refusal("The service does not answer. Check that it is running, and try again.", { status: 503 });
    });
    if (response.ok) return response;
    if (response.status === 401 && ((storedKey() && storedKey() !== key) || (await askForKey()))) continue;
    const problem = await response.json().catch(() => ({ status: response.status }));
    throw new Refusal(problem.detail ?? `The service answered ${response.status}.`, problem);
  }
}

export const send = async (method, address, options) => (await request(method, address, options)).json();
export const get = (address, query) => send("GET", address, { query });

export async function getAll(address) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(address, { limit: 1000, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/** A record, and the headers that let a write through only if nobody else has changed it since. */
export async function getForEditing(address) {
  const response = await request("GET", address);
  return [await response.json(), { "If-Match": response.headers.get("ETag") }];
}

/** A link cannot carry the key, so files are fetched first. */
export async function download(address, query, name) {
  const url = URL.createObjectURL(await (await request("GET", address, { query })).blob());
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** A drawing, ready to show. As an image, it can run no script. */
export async function picture(address, query, alt) {
  const blob = await (await request("GET", address, { query })).blob();
  const src = await new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.readAsDataURL(blob);
  });
  const image = h("img", { src, alt });
  await image.decode();
  return image;
}
