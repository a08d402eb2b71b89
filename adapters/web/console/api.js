// Requests to the daemon. Addresses are relative, so the console also works under a proxy's sub-path.

import { h, toast } from "./dom.js";

const TOKEN = "shopfleet.token";

export function keepToken(token, forGood) {
  sessionStorage.removeItem(TOKEN);
  localStorage.removeItem(TOKEN);
  if (token) (forGood ? localStorage : sessionStorage).setItem(TOKEN, token);
}

export async function request(path, { method = "GET", body, signal = AbortSignal.timeout(10_000) } = {}) {
  const token = sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);
  const headers = {};
  if (token) headers.Authorization = `Bearer ${token}`;
  if (body) headers["Content-Type"] = "application/json";
  const response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) }).catch(
    () => {
      throw new Error("The daemon did not answer.");
    },
  );
  if (response.ok) return response;
  const { detail = response.statusText } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(detail), { status: response.status });
}

export const get = async (path) => (await request(`api/v1/${path}`)).json();

export const send = async (path, body, method = "POST", signal = undefined) =>
  (await request(`api/v1/${path}`, { method, body, signal })).json();

// A plain link would carry no token.
export async function download(path) {
  try {
    const response = await request(`api/v1/${path}`, { signal: null });
    const href = URL.createObjectURL(await response.blob());
    h("a", {
      href,
      download: /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1],
    }).click();
    URL.revokeObjectURL(href);
  } catch (refusal) {
    toast(refusal.message);
  }
}

export const pathOf = (kind, name) => `${kind}s/${encodeURIComponent(name)}`;
