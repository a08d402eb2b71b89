// Who is using the page, and asking for a token where one is needed.

import { keepToken, request } from "./api.js";
import { ask } from "./dialog.js";
import { state } from "./store.js";

let edition = null;

export async function whoAmI() {
  const answer = await (await request("console/caller")).json();
  // A wall screen outlives an upgrade of the daemon, and its old scripts may not read the new frames.
  edition ??= answer.edition;
  if (edition !== answer.edition) location.reload();
  state.caller = answer.caller;
  return state.caller;
}

export function signIn() {
  return ask({
    title: "Sign in",
    text: "This plant needs a token. Ask whoever runs the daemon.",
    fields: [
      { name: "token", label: "Token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*" },
      { name: "remember", label: "Stay signed in on this screen", type: "checkbox" },
    ],
    confirm: "Sign in",
    insist: true,
    async run({ token, remember }) {
      keepToken(token.trim(), remember);
      if (await whoAmI()) return;
      keepToken(null);
      throw new Error("That token is not known.");
    },
  });
}
